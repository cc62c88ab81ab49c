mod attocube;
mod umd;
mod virtual_cell;

use crate::{Driver, LbbSettings};
use omm_host::{Kind, NativePlugin};
use omm_node::cell_address;
use omm_sdk::LengthGauge;
use std::path::Path;

/// Each connects when it is started.
pub(crate) fn load(settings: &LbbSettings, directory: &Path) -> Result<Box<dyn LengthGauge>, String> {
    Ok(match settings.driver {
        Driver::Umd => Box::new(umd::Umd::new(settings)),
        Driver::Attocube => Box::new(attocube::Attocube::new(settings)),
        Driver::Virtual => {
            let cell = settings.address.as_deref().and_then(cell_address).ok_or("the cell has no address")?;
            Box::new(virtual_cell::VirtualGauge::new(cell, settings))
        }
        Driver::Plugin => {
            let library = settings.library.clone().unwrap_or_default();
            let plugin = NativePlugin::load(directory, &library)?;
            let Kind::LengthGauge(methods) = plugin.kind else {
                let (file, kind) = (library.display(), plugin.kind.name());
                return Err(format!("{file} is a plugin for a {kind}, and lbb needs a length gauge"));
            };
            Box::new(plugin.sensor(methods, settings.config.as_deref().unwrap_or_default())?)
        }
    })
}
