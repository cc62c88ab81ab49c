//! The site file and its supervisor, with what every command shares. It knows no plugin but `external`: the binary
//! installs those of its build.

#[macro_use]
pub mod output;

pub mod certificates;
pub mod child;
pub mod failure;
pub mod logging;
pub mod site;
pub mod supervisor;
pub mod values;
