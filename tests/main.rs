//! End-to-end tests over real processes and real Zenoh, all on loopback.
#![allow(clippy::unwrap_used)]

mod accuracy;
mod alarms;
mod bad_messages;
mod blank;
mod bus;
mod command_line;
mod commissioning;
mod contour;
mod declarations;
mod deploy;
mod digitizing;
mod fanuc;
mod faults;
mod field_cases;
mod heidenhain;
mod holes;
mod inspection;
mod limits;
mod linuxcnc;
mod macros;
mod monitor;
mod plant;
mod plugins;
mod public_data;
mod recording;
mod rehearsal;
mod released;
mod schema_docs;
mod supervision;
mod support;
mod text;
