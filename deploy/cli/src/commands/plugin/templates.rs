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

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Kind {
    /// A point sensor's driver
    Sensor,
    /// A measuring cycle, in Rust or Python
    Cycle,
    /// A control's driver, in C or Rust
    Control,
}

/// Each file's place in the plugin's folder, with its text.
type Files = &'static [(&'static str, &'static str)];

macro_rules! files {
    ($($to:literal <- $from:literal),* $(,)?) => { &[$(($to, include_str!(concat!("../../../", $from)))),*] };
}

const C_SDK: Files = files! { "omm_plugin.h" <- "../../bus/sdk/include/omm_plugin.h" };
const RUST_SDK: Files = files! {
    "Cargo.toml" <- "templates/rust/Cargo.toml.in",
    "omm-sdk/Cargo.toml" <- "templates/rust/sdk.toml.in",
    "omm-sdk/src/lib.rs" <- "../../bus/sdk/src/lib.rs",
    "omm-sdk/src/abi/mod.rs" <- "../../bus/sdk/src/abi/mod.rs",
    "omm-sdk/src/abi/control.rs" <- "../../bus/sdk/src/abi/control.rs",
    "omm-sdk/src/abi/export.rs" <- "../../bus/sdk/src/abi/export.rs",
    "omm-sdk/src/clock.rs" <- "../../bus/sdk/src/clock.rs",
    "omm-sdk/src/control.rs" <- "../../bus/sdk/src/control.rs",
    "omm-sdk/src/error.rs" <- "../../bus/sdk/src/error.rs",
    "omm-sdk/src/line_link.rs" <- "../../bus/sdk/src/line_link.rs",
    "omm-sdk/src/sensors.rs" <- "../../bus/sdk/src/sensors.rs",
};
const C_SENSOR: Files = files! { "sensor.c" <- "templates/c/sensor.c", "Makefile" <- "templates/c/Makefile" };
const RUST_SENSOR: Files = files! { "src/lib.rs" <- "templates/rust/lib.rs" };
const PYTHON_SENSOR: Files = files! {
    "sensor.py" <- "templates/python/sensor.py",
    "node.py" <- "templates/python/node.py",
    "requirements.txt" <- "templates/python/requirements.txt",
};
const C_CONTROL: Files =
    files! { "control.c" <- "templates/control/control.c", "Makefile" <- "templates/control/Makefile" };
const RUST_CONTROL: Files = files! { "src/lib.rs" <- "templates/control/lib.rs" };
const RUST_CYCLE: Files = files! {
    "src/main.rs" <- "templates/cycle/main.rs",
    "cycle.toml" <- "templates/cycle/cycle.toml",
    "Cargo.toml" <- "templates/cycle/Cargo.toml.in",
    "omm-method/Cargo.toml" <- "templates/cycle/method.toml.in",
    "omm-method/src/lib.rs" <- "../../plugins/kit/method/rust/src/lib.rs",
};
const PYTHON_CYCLE: Files = files! {
    "method.py" <- "templates/cycle/method.py",
    "cycle.toml" <- "templates/cycle/cycle.toml",
    "omm_method/__init__.py" <- "../../plugins/kit/method/python/omm_method/__init__.py",
    "omm_method/py.typed" <- "../../plugins/kit/method/python/omm_method/py.typed",
};
/// A cycle's name in NC text has no more.
const MAX_CYCLE_NAME_LENGTH: usize = 32;

struct Scaffold {
    /// The first is the one to start with.
    files: Vec<(&'static str, &'static str)>,
    /// Empty if there is nothing to build.
    build: &'static str,
    /// For the site file.
    table: String,
    what: &'static str,
    how_to_try: String,
}

impl Scaffold {
    fn of(name: &str, kind: Kind, language: Language) -> Result<Self, Failure> {
        let library = match language {
            Language::Rust => format!("target/release/lib{}.so", name.replace('-', "_")),
            _ => format!("lib{name}.so"),
        };
        let native = format!("driver = \"plugin\"\nlibrary = \"{name}/{library}\"");
        let cargo = "cargo build --release";
        let python = |file: &str| format!("command = [\"python3\", \"{name}/{file}\"]");
        let (files, build, keys) = match (kind, language) {
            (Kind::Sensor, Language::C) => ([C_SENSOR, C_SDK], "make", native),
            (Kind::Sensor, Language::Rust) => ([RUST_SENSOR, RUST_SDK], cargo, native),
            (Kind::Sensor, Language::Python) => (
                [PYTHON_SENSOR, &[]],
                "pip install -r requirements.txt",
                format!("plugin = \"external\"\n{}", python("node.py")),
            ),
            (Kind::Control, Language::C) => ([C_CONTROL, C_SDK], "make", native),
            (Kind::Control, Language::Rust) => ([RUST_CONTROL, RUST_SDK], cargo, native),
            (Kind::Cycle, Language::Rust) => {
                ([RUST_CYCLE, &[]], cargo, format!("command = [\"{name}/target/release/{name}\"]"))
            }
            (Kind::Cycle, Language::Python) => ([PYTHON_CYCLE, &[]], "", python("method.py")),
            (Kind::Control, Language::Python) => {
                return Err(Failure::input("a control's driver is a library. Use --lang c or --lang rust"));
            }
            (Kind::Cycle, Language::C) => {
                return Err(Failure::input("a cycle is written with --lang rust or --lang python"));
            }
        };
        let on_the_cell = |key: &str, port: u16| {
            format!("To try it without hardware, give the virtual cell `{key} = \"127.0.0.1:{port}\"`.")
        };
        let (what, table, how_to_try) = match kind {
            Kind::Sensor => ("A point sensor", format!("[nodes.ch-sensor]\n{keys}\nconfig = \"127.0.0.1:7461\"\n"), on_the_cell("text_listen", 7461)),
            Kind::Control => (
                "A control's driver",
                format!("[nodes.cnc]\n{keys}\nconfig = \"127.0.0.1:7462\"\ndialect = \"fanuc\"\n"),
                on_the_cell("control_listen", 7462),
            ),
            Kind::Cycle => (
                "A measuring cycle",
                format!("[nodes.{name}]\nplugin = \"cycle\"\ndeclaration = \"{name}/cycle.toml\"\n{keys}\n"),
                "`cycle.toml` declares it. Run `omm cycles export`, load all the programs, and calibrate the sensor. Then stand \
                 with the spot on the upper face of a step, and call `G65 P1170 D20. K5. Q-220.` for a lower face 20 mm \
                 along X and at most 5 mm down. The virtual cell loads the cycle by itself."
                    .into(),
            ),
        };
        Ok(Self { files: files.concat(), build, table, what, how_to_try })
    }

    fn commands(&self) -> Vec<&str> {
        [self.build, "omm plugin check ."].into_iter().filter(|command| !command.is_empty()).collect()
    }

    fn readme(&self, name: &str) -> String {
        let Self { files, table, what, how_to_try, .. } = self;
        format!(
            "# {name}\n\n{what} for omm. Start with `{}`. To check it, in this folder:\n\n```sh\n{}\n```\n\n\
             To use it, put this in a site file beside this folder:\n\n```toml\n{table}```\n\n{how_to_try}\n",
            files[0].0,
            self.commands().join("\n")
        )
    }
}

pub fn write(name: &str, kind: Kind, language: Language, output: Output) -> Result<(), Failure> {
    let max_length = if kind == Kind::Cycle { MAX_CYCLE_NAME_LENGTH } else { 48 };
    let is_name = name.parse::<omm_schemas::Name>().is_ok() && name.starts_with(|c: char| c.is_ascii_alphabetic());
    if !is_name || name.len() > max_length {
        return Err(Failure::input(format!(
            "{name:?} cannot name a plugin. Use up to {max_length} letters, digits, '-' and '_', starting with a letter"
        )));
    }
    let scaffold = Scaffold::of(name, kind, language)?;
    let directory = Path::new(name);
    std::fs::create_dir(directory)
        .map_err(|error| Failure::input(format!("cannot make the folder {name}: {error}. Choose another name")))?;
    let cycle_name = name.to_lowercase().replace('-', "_");
    let named = |text: &str| {
        text.replace("my-sensor", "my-plugin").replace("my-plugin", name).replace("my_plugin", &cycle_name)
    };
    let files = scaffold.files.iter().map(|(file, text)| (*file, named(text)));
    for (file, text) in files.chain([("README.md", scaffold.readme(name))]) {
        let path = directory.join(file);
        create_directory(path.parent().unwrap_or(directory))?;
        write_file(&path, |out| out.write_all(text.as_bytes()))?;
    }
    output.print(&json!({ "directory": name, "build": scaffold.build, "site_table": scaffold.table }), || {
        let commands = scaffold.commands().join("\n  ");
        say!("Wrote {name}/. Next:\n\n  cd {name}\n  {commands}\n\nIts README.md has the lines for the site file.");
    });
    Ok(())
}
