use crate::{failure::Failure, output::Output};
use clap::CommandFactory;

#[derive(clap::Args)]
#[command(after_help = "Example: omm completions bash > ~/.local/share/bash-completion/completions/omm")]
pub struct Completions {
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self, output: Output) -> Result<(), Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut crate::Cli::command(), "omm", &mut script);
        let text = String::from_utf8_lossy(&script);
        output.print(&serde_json::json!({ "text": text }), || say!("{}", text.trim_end()));
        Ok(())
    }
}
