//! The plugins that a build can have, each behind the cargo feature of its name.

use crate::site::PluginKind;

macro_rules! plugins {
    ($($name:literal => $settings:ty,)*) => {
        pub fn of_this_build() -> Vec<PluginKind> {
            vec![
                $(#[cfg(feature = $name)] PluginKind::of::<$settings>(), #[cfg(not(feature = $name))] PluginKind::left_out($name),)*
                PluginKind::of::<omm_third_party_cycle::ThirdPartyCycle>(),
            ]
        }
    };
}

plugins! {
    "autofocus" => omm_autofocus::AutofocusSettings,
    "blank-detection" => omm_blank_detection::BlankSettings,
    "calibration" => omm_calibration::CalibrationSettings,
    "camera" => omm_camera::CameraSettings,
    "ch-sensor" => omm_ch_sensor::ChSensorSettings,
    "cnc" => omm_cnc::CncSettings,
    "contour" => omm_contour::ContourSettings,
    "digitizing" => omm_digitizing::DigitizingSettings,
    "inspection" => omm_inspection::InspectionSettings,
    "laser-scanner" => omm_laser_scanner::LaserScannerSettings,
    "lbb" => omm_lbb::LbbSettings,
    "monitor" => omm_monitor::MonitorSettings,
    "probe" => omm_probe::ProbeSettings,
    "storage" => omm_storage::StorageSettings,
    "virtual-cell" => omm_virtual_cell::CellSettings,
}
