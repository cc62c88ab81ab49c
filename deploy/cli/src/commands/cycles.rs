use super::{optional_site, plain::PlainPrograms};
use crate::{
    failure::Failure,
    output::{Output, create_directory, table, write_file},
    site::{DEFAULT_FILE, Site, default_cycles},
};
use omm_dialects::{Dialect, manual};
use omm_kit::{CycleSettings, ListedCycle};
use omm_schemas::declaration::{Argument, DeclaredResult};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// Of the first result, from the site's `variable_base`.
const RESULT_OFFSET: u32 = 13;

#[derive(clap::Subcommand)]
pub enum Cycles {
    /// List the cycles with their arguments and results, or show one in full
    #[command(after_help = "Examples:\n  omm cycles list\n  omm cycles list digitize --site site.toml")]
    List {
        /// A cycle's number or name
        cycle: Option<String>,
        /// The site file, or its folder [default: site.toml, if there is one]
        #[arg(long, value_name = "FILE")]
        site: Option<PathBuf>,
    },
    /// Write the cycles with a site's variables, timeout and settle time
    #[command(after_help = "Example: omm cycles export --site site.toml --out cycles")]
    Export {
        /// The site file, or its folder [default: site.toml, if there is one]
        #[arg(long, value_name = "FILE")]
        site: Option<PathBuf>,
        /// Whose dialect [default: that of the site's control, or fanuc]
        #[arg(long, value_enum)]
        control: Option<Control>,
        /// A folder for one file each. Without it, FANUC's go to standard output as one tape
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Replace files that differ
        #[arg(long)]
        force: bool,
    },
    /// Run a cycle as plain programs, on a control that runs no cycles
    #[command(after_help = "Stand where the cycle would start. Then start each program when it is named.\n\n\
                            Example: omm cycles run 1170 \"D20. K5. Q-220.\" --send")]
    Run {
        /// Its number or name
        cycle: String,
        /// Its arguments, each with a decimal point
        #[arg(allow_hyphen_values = true)]
        arguments: String,
        /// The file or folder of a site that is up
        #[arg(long, value_name = "FILE", default_value = DEFAULT_FILE)]
        site: PathBuf,
        #[command(flatten)]
        programs: PlainPrograms,
    },
}

/// Those that run cycles.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Control {
    Fanuc,
    Linuxcnc,
}

impl Cycles {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        match self {
            Self::List { cycle, site } => {
                let settings = optional_site(site.as_deref())?.map_or_else(default_cycles, |site| Ok(site.cycles))?;
                list(&settings, cycle.as_deref(), output)
            }
            Self::Export { site, control, out, force } => {
                let site = optional_site(site.as_deref())?;
                let dialect = match control {
                    Some(Control::Fanuc) => Dialect::Fanuc,
                    Some(Control::Linuxcnc) => Dialect::Linuxcnc,
                    None => site.as_ref().and_then(Site::dialect).unwrap_or(Dialect::Fanuc),
                };
                export(
                    &site.map_or_else(default_cycles, |site| Ok(site.cycles))?,
                    dialect,
                    out.as_deref(),
                    force,
                    output,
                )
            }
            Self::Run { cycle, arguments, site, programs } => {
                let site = Site::load(&site)?;
                let declaration = &find(&site.cycles, &cycle)?.declaration;
                let run = programs.run(&site, declaration.number, &arguments).await?;
                let results = || declaration.results.iter().map(|result| &result.name).zip(&run.results);
                let named: serde_json::Map<_, _> =
                    results().map(|(name, value)| (name.clone(), json!(value))).collect();
                output.print(&json!({ "run_id": run.run_id, "results": named }), || {
                    table(results().map(|(name, value)| row![name, format!("{value:.4}")]))
                });
                Ok(())
            }
        }
    }
}

fn find<'a>(settings: &'a CycleSettings, wanted: &str) -> Result<&'a ListedCycle, Failure> {
    let number = wanted.trim_start_matches(['P', 'O']).parse::<u32>().ok();
    let by_program = settings.catalogue.iter().find(|cycle| Some(settings.program(cycle.declaration.number)) == number);
    let by_name = || settings.catalogue.iter().find(|cycle| cycle.declaration.name == wanted.replace('-', "_"));
    let found = by_program.or_else(by_name).or_else(|| settings.catalogue.get(number?));
    found.ok_or_else(|| Failure::input(format!("there is no cycle {wanted:?}. `omm cycles list` shows them all")))
}

fn list(settings: &CycleSettings, wanted: Option<&str>, output: Output) -> Result<(), Failure> {
    let cycles = match wanted {
        Some(wanted) => vec![find(settings, wanted)?],
        None => settings.catalogue.iter().collect(),
    };
    let entries: Vec<Value> = cycles.iter().map(|cycle| entry(settings, cycle)).collect();
    let line = |listed: &&ListedCycle| {
        let cycle = &listed.declaration;
        let [needed, others] = manual::letters(cycle);
        let node = if listed.is_served { listed.node.as_str() } else { "-" };
        row![format!("P{}", settings.program(cycle.number)), cycle.name, cycle.title, needed, others, node]
    };
    output.print(&json!({ "cycles": entries }), || {
        table([row!["CYCLE", "NAME", "TITLE", "NEEDS", "TAKES", "NODE"]].into_iter().chain(cycles.iter().map(line)));
        match (wanted, &cycles[..]) {
            (Some(_), [cycle]) => show(settings, cycle),
            _ => say!("\nName a cycle to see its arguments and results."),
        }
    });
    Ok(())
}

fn show(settings: &CycleSettings, listed: &ListedCycle) {
    let cycle = &listed.declaration;
    say!("\n{}\n", cycle.start);
    let argument =
        |one: &Argument| row![one.letter, manual::range(one), one.unit, manual::if_left_out(one), one.meaning];
    let arguments = ('A'..='Z').filter_map(|letter| cycle.argument(letter)).map(argument);
    table([row!["LETTER", "RANGE", "UNIT", "DEFAULT", "MEANING"]].into_iter().chain(arguments));
    say!("");
    let result = |(number, one): (u32, &DeclaredResult)| {
        row![format!("#{number}"), format!("#<_omm_{}>", one.variable), one.name, one.meaning]
    };
    let results = (settings.variable_base + RESULT_OFFSET..).zip(&cycle.results).map(result);
    table([row!["RESULT", "ON LINUXCNC", "NAME", "MEANING"]].into_iter().chain(results));
}

fn entry(settings: &CycleSettings, listed: &ListedCycle) -> Value {
    let cycle = &listed.declaration;
    let argument = |one: &Argument| {
        json!({
            "letter": one.letter, "meaning": one.meaning, "unit": one.unit,
            "min": one.min, "above": one.above, "max": one.max, "whole": one.whole, "one_of": one.one_of,
            "default": one.default, "needed": one.is_always_needed(), "if_left_out": manual::if_left_out(one),
        })
    };
    let result = |(number, one): (u32, &DeclaredResult)| {
        json!({
            "name": one.name, "meaning": one.meaning, "unit": manual::unit_of(one),
            "variable": number, "linuxcnc_variable": format!("_omm_{}", one.variable),
        })
    };
    let alarms =
        cycle.alarms.iter().map(|one| json!({ "number": one.number.number(), "text": one.text, "remedy": one.remedy }));
    json!({
        "number": cycle.number,
        "program": settings.program(cycle.number),
        "name": cycle.name,
        "title": cycle.title,
        "node": listed.is_served.then_some(listed.node.as_str()),
        "arguments": cycle.arguments.iter().map(argument).collect::<Vec<_>>(),
        "results": (settings.variable_base + RESULT_OFFSET..).zip(&cycle.results).map(result).collect::<Vec<_>>(),
        "alarms": alarms.collect::<Vec<_>>(),
    })
}

fn export(
    settings: &CycleSettings,
    dialect: Dialect,
    out: Option<&Path>,
    force: bool,
    output: Output,
) -> Result<(), Failure> {
    if dialect == Dialect::Klartext {
        return Err(Failure::input("there are no cycles for Heidenhain, since LSV2 cannot reach Q parameters"));
    } else if !settings.blocks.suit(dialect) {
        return Err(Failure::input(
            "[cycles.blocks] holds a block of another dialect. FANUC calls with G65 and dwells with G04 P500 in \
             milliseconds. LinuxCNC calls with o<name> call and dwells with G04 P0.5 in seconds",
        ));
    }
    let files = settings.export(dialect).map_err(Failure::input)?;
    let Some(directory) = out else {
        if dialect == Dialect::Linuxcnc {
            return Err(Failure::input(
                "LinuxCNC needs each subroutine in a file of its own. Name a folder with --out",
            ));
        }
        let programs: String = files.iter().map(|(_, text)| text.replace("%\n", "")).collect();
        output.print(&json!({ "text": format!("%\n{programs}%\n") }), || say!("%\n{programs}%"));
        return Ok(());
    };
    let files: Vec<_> = files.into_iter().map(|(name, text)| (directory.join(name), text)).collect();
    let would_replace =
        |(path, text): &&(PathBuf, String)| !force && std::fs::read(path).is_ok_and(|old| old != text.as_bytes());
    if let Some((path, _)) = files.iter().find(would_replace) {
        return Err(Failure::input(format!(
            "{} exists and differs. Choose another folder, or replace it with --force",
            path.display()
        )));
    }
    create_directory(directory)?;
    files.iter().try_for_each(|(path, text)| write_file(path, |out| out.write_all(text.as_bytes())))?;
    let paths: Vec<_> = files.iter().map(|(path, _)| path.display().to_string()).collect();
    output.print(&json!({ "files": paths }), || {
        say!("Wrote {} files to {}. Load them all.", paths.len(), directory.display())
    });
    Ok(())
}
