use super::runs::StoreLocation;
use super::runs::store_failure;
use crate::{
    failure::{Exit, Failure},
    output::{Output, create_directory},
    site::{DEFAULT_FILE, Site, claim_name},
};
use omm_storage::{Checked, Store, StoreError};
use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

#[derive(clap::Subcommand)]
pub enum Upkeep {
    /// Read the whole store, and compare each run with its hash. The site may be up
    #[command(after_help = "Exits with 1 if anything is damaged.\n\nExample: omm store check --site /etc/omm")]
    Check(StoreLocation),
    /// Write a checked copy of the store. The site may be up
    #[command(after_help = "Example: omm store backup --site /etc/omm --out monday.db")]
    Backup {
        #[command(flatten)]
        location: StoreLocation,
        /// It may replace an earlier backup
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Put a backup in the store's place, and keep the old store beside it. The site must be down
    #[command(after_help = "Example: omm store restore monday.db --site /etc/omm")]
    Restore {
        backup: PathBuf,
        /// The site file, or its folder
        #[arg(long, value_name = "FILE", default_value = DEFAULT_FILE)]
        site: PathBuf,
    },
}

fn tell(output: Output, checked: &Checked, done: &str) {
    output.print(checked, || {
        checked.problems.iter().for_each(|problem| say!("{}", problem.replace(char::is_control, " ")));
        say!(
            "{done} {} runs with {} readings, of which {} runs have a hash.",
            checked.runs,
            checked.records,
            checked.hashed
        );
    });
}

/// A node's store keeps a log, as its header says even after a clean stop has removed it. A backup keeps none.
fn is_a_nodes_store(file: &Path) -> bool {
    const WRITE_VERSION_AT: usize = 18;
    const WITH_LOG: u8 = 2;
    let mut header = [0; WRITE_VERSION_AT + 1];
    let keeps_log = File::open(file).and_then(|mut file| file.read_exact(&mut header)).is_ok()
        && header[WRITE_VERSION_AT] == WITH_LOG;
    keeps_log || PathBuf::from(format!("{}-wal", file.display())).exists()
}

impl Upkeep {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        match self {
            Self::Check(location) => {
                let file = location.file()?;
                let checked = match Store::open_read_only(&file).and_then(|store| store.check()) {
                    Err(error @ StoreError::Corrupt) => {
                        Checked { problems: vec![error.to_string()], ..Checked::default() }
                    }
                    checked => checked.map_err(|error| store_failure(&file, error))?,
                };
                tell(output, &checked, "Checked");
                if !checked.problems.is_empty() {
                    return Err(Failure::new(Exit::Negative, "the store is damaged. Restore a backup").after_result());
                }
            }
            Self::Backup { location, out } => {
                let (file, store) = location.open()?;
                let is_store = out.canonicalize().ok() == file.canonicalize().ok() || is_a_nodes_store(&out);
                if is_store || out.exists() && matches!(Store::open_read_only(&out), Err(StoreError::Foreign)) {
                    return Err(Failure::input(format!(
                        "{} is not an earlier backup. Choose another name",
                        out.display()
                    )));
                }
                let checked = store.back_up(&out).map_err(|error| {
                    Failure::input(format!("cannot copy {} to {}: {error}", file.display(), out.display()))
                })?;
                tell(output, &checked, "Copied");
                if !checked.problems.is_empty() {
                    let message = format!(
                        "the store is damaged, so its copy is {}.damaged. Earlier backups are untouched",
                        out.display()
                    );
                    return Err(Failure::new(Exit::Negative, message).after_result());
                }
            }
            Self::Restore { backup, site } => {
                let site = Site::load(&site)?;
                let (file, mut claims) = (site.store_file()?, Vec::new());
                for node in site.nodes.iter().filter(|node| node.plugin.name() == "storage") {
                    claims.push(claim_name(&site, node.name.as_str()).await?);
                }
                create_directory(file.parent().unwrap_or(&site.data_directory))?;
                let kept = PathBuf::from(format!(
                    "{}.before-{}",
                    file.display(),
                    jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S%.3f")
                ));
                let is_server = site.plant.as_ref().is_some_and(|plant| plant.listen.is_some());
                let restored = match Store::open_read_only(&backup) {
                    Err(StoreError::Missing) => {
                        Err(StoreError::Conflict("it does not exist, or is empty. Check the path".into()))
                    }
                    Ok(store)
                        if matches!(
                            store.could_belong_to((!is_server).then_some(site.scope.machine.as_str())),
                            Ok(false)
                        ) =>
                    {
                        Err(StoreError::Conflict(format!(
                            "it is a backup of another computer than {}",
                            site.scope.machine
                        )))
                    }
                    opened => opened.and_then(|store| store.restore_to(&file, &kept)),
                };
                tell(output, &restored.map_err(|error| store_failure(&backup, error))?, "Restored");
                if kept.exists() {
                    note!("The old store is kept as {}.", kept.display());
                }
            }
        }
        Ok(())
    }
}
