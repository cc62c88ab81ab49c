//! The cell's control as one that answers lines of text, for trying a control driver without a machine.
//!
//! `STATE` gets `idle`, `running` or `alarm`. `POSITION` gets machine X, Y and Z in mm. `SPINDLE` gets 1 while it
//! turns. `GET first count` gets the variables, with `nan` for a vacant one. `SET first values...` gets `OK`.
//! Anything that fails gets `ERROR` and the cause.

use crate::{Cell, Pace, clock::SharedCell};
use omm_cell_link::RunState;
use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::TcpStream,
};

const MAX_LINE_BYTES: u64 = 4096;
const MAX_VARIABLES: u32 = 100;

pub(crate) fn serve(cell: &SharedCell, mut stream: &TcpStream) -> io::Result<()> {
    let mut input = BufReader::new(stream);
    let mut request = String::new();
    let poll_s = if cell.pace == Pace::Real { 0.0 } else { 1.0 };
    while input.by_ref().take(MAX_LINE_BYTES).read_line(&mut request)? > 0 {
        let words: Vec<&str> = request.split_whitespace().collect();
        let reply = cell.call(|cell| answer(cell, &words, poll_s)).unwrap_or_else(|cause| format!("ERROR {cause}"));
        stream.write_all(format!("{reply}\r\n").as_bytes())?;
        request.clear();
    }
    Ok(())
}

fn answer(cell: &mut Cell, words: &[&str], poll_s: f64) -> Result<String, String> {
    let whole = |word: &str| word.parse::<u32>().map_err(|_| format!("{word:?} is no whole number"));
    match words {
        ["STATE"] => Ok(match cell.read_state() {
            RunState::Idle => "idle".into(),
            RunState::Running => "running".into(),
            _ => "alarm".into(),
        }),
        ["POSITION"] => Ok(cell.read_position_mm().map(|mm| mm.to_string()).join(" ")),
        ["SPINDLE"] => Ok(u8::from(cell.panel().spindle_rpm != 0.0).to_string()),
        ["GET", first, count] => {
            let (first, count) = (whole(first)?, whole(count)?.min(MAX_VARIABLES));
            // The simulated clock runs on the polls of a single variable.
            if count == 1 {
                cell.poll_flag(first, poll_s)?;
            }
            let word = |value: Option<f64>| value.map_or("nan".into(), |value| value.to_string());
            Ok(cell.read_variables(first, count)?.into_iter().map(word).collect::<Vec<_>>().join(" "))
        }
        ["SET", first, values @ ..] => {
            let values: Result<Vec<f64>, _> = values.iter().map(|word| word.parse()).collect();
            cell.write_variables(whole(first)?, &values.map_err(|_| "a value is no number")?).map(|()| "OK".into())
        }
        _ => Err("use STATE, POSITION, SPINDLE, GET or SET".into()),
    }
}
