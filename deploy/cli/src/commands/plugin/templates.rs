//! The files of a new plugin.

use crate::{
    failure::Failure,
    output::{Output, create_directory, write_file},
};
use serde_json::json;
use std::path::Path;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Language {
    C,
    Rust,
    Python,
}

macro_rules! files {
    ($($to:literal <- $from:literal),* $(,)?) => { &[$(($to, include_str!(concat!("../../../", $from)))),*] };
}

const C: &[(&str, &str)] = files! {
    "sensor.c" <- "templates/c/sensor.c",
    "Makefile" <- "templates/c/Makefile",
    "omm_plugin.h" <- "../../bus/sdk/include/omm_plugin.h",
};
const PYTHON: &[(&str, &str)] = files! {
    "sensor.py" <- "templates/python/sensor.py",
    "node.py" <- "templates/python/node.py",
    "requirements.txt" <- "templates/python/requirements.txt",
};
const RUST: &[(&str, &str)] = files! {
    "src/lib.rs" <- "templates/rust/lib.rs",
    "Cargo.toml" <- "templates/rust/Cargo.toml.in",
    "omm-sdk/Cargo.toml" <- "templates/rust/sdk.toml.in",
    "omm-sdk/src/lib.rs" <- "../../bus/sdk/src/lib.rs",
    "omm-sdk/src/abi/mod.rs" <- "../../bus/sdk/src/abi/mod.rs",
    "omm-sdk/src/abi/export.rs" <- "../../bus/sdk/src/abi/export.rs",
    "omm-sdk/src/clock.rs" <- "../../bus/sdk/src/clock.rs",
    "omm-sdk/src/control.rs" <- "../../bus/sdk/src/control.rs",
    "omm-sdk/src/error.rs" <- "../../bus/sdk/src/error.rs",
    "omm-sdk/src/line_link.rs" <- "../../bus/sdk/src/line_link.rs",
    "omm-sdk/src/sensors.rs" <- "../../bus/sdk/src/sensors.rs",
};

pub fn write(name: &str, language: Language, output: Output) -> Result<(), Failure> {
    if name.parse::<omm_schemas::Name>().is_err()
        || !name.starts_with(|c: char| c.is_ascii_alphabetic())
        || name.len() > 48
    {
        return Err(Failure::input(format!(
            "{name:?} cannot name a plugin. Use up to 48 letters, digits, '-' and '_', starting with a letter"
        )));
    }
    let directory = Path::new(name);
    std::fs::create_dir(directory)
        .map_err(|error| Failure::input(format!("cannot make the folder {name}: {error}. Choose another name")))?;
    let native = |library: String| format!("driver = \"plugin\"\nlibrary = \"{name}/{library}\"");
    let (files, build, node) = match language {
        Language::C => (C, "make", native(format!("lib{name}.so"))),
        Language::Rust => {
            (RUST, "cargo build --release", native(format!("target/release/lib{}.so", name.replace('-', "_"))))
        }
        Language::Python => (
            PYTHON,
            "pip install -r requirements.txt",
            format!("plugin = \"external\"\ncommand = [\"python3\", \"{name}/node.py\"]"),
        ),
    };
    let table = format!("[nodes.ch-sensor]\n{node}\nconfig = \"127.0.0.1:7461\"\n");
    let readme = format!(
        "# {name}\n\nA point sensor for omm. Start with `{}`. To build and check it, in this folder:\n\n```sh\n{build}\nomm plugin check .\n```\n\n\
         To use it, put this in a site file beside this folder:\n\n```toml\n{table}```\n\n\
         To try it without hardware, give the virtual cell `text_listen = \"127.0.0.1:7461\"`.\n",
        files[0].0
    );
    for (file, text) in
        files.iter().map(|(file, text)| (*file, text.replace("my-sensor", name))).chain([("README.md", readme)])
    {
        let path = directory.join(file);
        create_directory(path.parent().unwrap_or(directory))?;
        write_file(&path, |out| out.write_all(text.as_bytes()))?;
    }
    output.print(&json!({ "directory": name, "build": build, "site_table": table }), || {
        say!("Wrote {name}/. Next:\n\n  cd {name}\n  {build}\n  omm plugin check .\n\nIts README.md has the lines for the site file.");
    });
    Ok(())
}
