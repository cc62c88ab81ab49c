//! The site file of a rehearsal. Every address in it is on loopback, and chosen here.

use crate::{
    demo::site_file::{MARK, Ports},
    failure::Failure,
    output::write_file,
    site::{DEFAULT_FILE, Site},
};
use omm_virtual_cell::CellSettings;
use std::path::Path;
use toml::{Table, Value};

const ADAPTERS: [&str; 4] = ["cnc", "ch-sensor", "laser-scanner", "camera"];

/// A table from keys and any values that TOML can hold.
macro_rules! keys {
    ($($key:ident = $value:expr),* $(,)?) => {
        toml::Table::from_iter([$((stringify!($key), toml::Value::try_from($value))),*].into_iter().filter_map(
            // `None` is no value in TOML, and leaves its key out.
            |(key, value)| Some((key.to_owned(), value.ok()?)),
        ))
    };
}
pub(super) use keys;

/// Returns the site with the settings of its cell. The adapters among `nodes` get that cell as their device.
pub fn write(
    folder: &Path,
    mut cycles: Table,
    mut cell: Table,
    mut nodes: Table,
) -> Result<(Site, CellSettings), Failure> {
    // The macro waits in real time for a simulated scanner, which on a busy computer is far slower than a real one.
    cycles.extend(keys! { timeout_s = 900 });
    let mut ports = Ports::beside(None);
    let bus = ports.free()?.to_string();
    let address = ports.free()?.address().to_string();
    for (_, node) in nodes.iter_mut().filter(|(name, _)| ADAPTERS.contains(&name.as_str())) {
        if let Value::Table(settings) = node {
            settings.extend(keys! { driver = "virtual", address = &address });
        }
    }
    cell.extend(keys! { listen = &address });
    nodes.insert("virtual-cell".into(), cell.into());
    nodes.insert("storage".into(), Table::new().into());
    let tables =
        keys! { site = "rehearsal", machine = "virtual", bus = keys! { listen = bus }, cycles = cycles, nodes = nodes };

    let file = folder.join(DEFAULT_FILE);
    write_file(&file, |out| write!(out, "{MARK}\n{tables}"))?;
    let site = Site::load(&file)?;
    let settings = site.first::<CellSettings>().map(|(_, settings)| settings.clone());
    Ok((site, settings.ok_or_else(|| Failure::fault("the rehearsal's site has no cell"))?))
}
