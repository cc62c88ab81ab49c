mod fanuc;
mod heidenhain;
mod linuxcnc;
mod plugin;
mod virtual_cell;

use crate::{CncSettings, Driver};
use omm_node::cell_address;
use omm_sdk::Control;
use std::path::Path;

/// Loads the driver, which connects on its first call and again after a failed one.
/// Files are relative to `directory`; a vendor's library keeps its log in `data_directory`.
pub fn open(
    settings: &CncSettings,
    variable_base: u32,
    directory: &Path,
    data_directory: &Path,
) -> Result<Box<dyn Control>, String> {
    Ok(match settings.driver {
        Driver::Virtual => Box::new(virtual_cell::VirtualControl::new(
            cell_address(&settings.address).ok_or("the cell has no address")?,
        )),
        Driver::Linuxcnc => Box::new(linuxcnc::LinuxCnc::new(settings, variable_base)),
        Driver::Fanuc => Box::new(fanuc::Fanuc::load(settings, directory, &data_directory.join("focas.log"))?),
        Driver::Heidenhain => Box::new(heidenhain::Heidenhain::new(settings)),
        Driver::Plugin => Box::new(plugin::PluginControl::load(settings, directory)?),
    })
}
