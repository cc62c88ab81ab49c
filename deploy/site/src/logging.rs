//! The log on standard error. It is set by the environment, which the nodes inherit.

use std::io::{IsTerminal, stderr};
use tracing_subscriber::{EnvFilter, fmt, prelude::*};

fn is_json() -> bool {
    std::env::var_os("OMM_LOG_FORMAT").is_some_and(|format| format == "json")
}

pub fn start() {
    // Zenoh logs as errors what is routine for us, such as a router that is not up yet.
    let filter = EnvFilter::try_from_env("OMM_LOG").unwrap_or_else(|_| EnvFilter::new("off,omm=warn"));
    let lines = fmt::layer().with_writer(stderr).log_internal_errors(false);
    let lines = if is_json() { lines.json().boxed() } else { lines.with_ansi(stderr().is_terminal()).boxed() };
    tracing_subscriber::registry().with(lines.with_filter(filter)).with(omm_node::refusal_log()).init();
}

/// A line for the user, which must not break a log of JSON.
pub fn note(text: std::fmt::Arguments) {
    use std::io::Write;
    let line = || {
        let fields = serde_json::json!({ "message": text.to_string() });
        serde_json::json!({ "timestamp": jiff::Timestamp::now().to_string(), "level": "INFO", "target": "omm", "fields": fields })
    };
    // Unlike `eprintln!`, this does not panic when standard error is closed.
    let _ = stderr().write_all(if is_json() { format!("{}\n", line()) } else { format!("{text}\n") }.as_bytes());
}
