//! Write a measuring cycle's method, and leave the moves, the sensor, the store and the bus to omm.
//!
//! Lengths are millimetres, and places are machine coordinates. After a restart omm runs the method again and gives
//! it the same answers, so it must depend on nothing else: no clock, no random numbers, no file that changes.
//!
//! ```no_run
//! omm_method::run(|machine| {
//!     let [Some(point)] = machine.measure([machine.start]) else { return Err(omm_method::Refusal::new(3190, "no surface")) };
//!     Ok(vec![("height_mm", point.place.z_mm)])
//! })
//! ```

use std::{collections::BTreeMap, io::stdin, process::exit};

const PROTOCOL: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub x_mm: f64,
    pub y_mm: f64,
    pub z_mm: f64,
}

impl Place {
    pub fn moved(self, x_mm: f64, y_mm: f64, z_mm: f64) -> Self {
        Self { x_mm: self.x_mm + x_mm, y_mm: self.y_mm + y_mm, z_mm: self.z_mm + z_mm }
    }
}

/// Where the point sensor's beam met a surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub place: Place,
    /// Standard (k = 1), along the beam.
    pub uncertainty_mm: f64,
}

/// The probe's ball as it touched. The surface is one radius from its centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contact {
    pub centre: Place,
    pub radius_mm: f64,
}

/// Ends the cycle with a retract and an alarm that the declaration lists, or that of one of its arguments.
#[derive(Clone, Debug, PartialEq)]
pub struct Refusal {
    pub alarm: u32,
    /// It is stored with the run.
    pub cause: String,
}

impl Refusal {
    pub fn new(alarm: u32, cause: impl Into<String>) -> Self {
        Self { alarm, cause: cause.into() }
    }
}

/// Figures by name. They must include every result that is declared.
pub type Results = Vec<(&'static str, f64)>;

pub struct Machine {
    /// The spindle nose at the call.
    pub start: Place,
    arguments: BTreeMap<char, f64>,
}

impl Machine {
    /// `None` if the call has left it out and it has no default.
    pub fn given(&self, letter: char) -> Option<f64> {
        self.arguments.get(&letter).copied()
    }

    /// One that is needed or has a default. Any other refuses the call if it is left out.
    pub fn argument(&self, letter: char) -> Result<f64, Refusal> {
        let alarm = 3101 + u32::from(letter).saturating_sub('A'.into());
        self.given(letter).ok_or_else(|| Refusal::new(alarm, format!("{letter} is missing")))
    }

    /// Sends the spindle nose to each place, looks up and down for the surface within K, and measures it.
    /// Places that are asked for together are all checked before the first move.
    pub fn measure<const N: usize>(&self, places: [Place; N]) -> [Option<Point>; N] {
        let points = self.measure_all(&places);
        std::array::from_fn(|index| points[index])
    }

    pub fn measure_all(&self, places: &[Place]) -> Vec<Option<Point>> {
        let point =
            |(place, uncertainty_mm): (Place, f64)| place.z_mm.is_finite().then_some(Point { place, uncertainty_mm });
        ask("measure", places).into_iter().map(point).collect()
    }

    /// Moves the spindle nose to each start with the probe armed, and then towards its end until the probe touches.
    /// An obstacle, or no contact, ends the cycle with its alarm.
    pub fn touch(&self, ways: &[[Place; 2]]) -> Vec<Contact> {
        ask("touch", ways.as_flattened()).into_iter().map(|(centre, radius_mm)| Contact { centre, radius_mm }).collect()
    }
}

/// Runs the method for one call. This is all of `main`.
pub fn run(method: impl FnOnce(&Machine) -> Result<Results, Refusal>) {
    say(format!("protocol {PROTOCOL}"));
    let words = listen();
    let argument = |word: &String| Some((word.chars().next()?, number(word.split_once('=')?.1)));
    let machine = Machine { start: place(&words), arguments: words.iter().filter_map(argument).collect() };
    match method(&machine) {
        Ok(results) => {
            say(results.iter().fold("results".into(), |line, (name, value)| format!("{line} {name}={value}")))
        }
        Err(Refusal { alarm, cause }) => say(format!("refuse {alarm} {cause}")),
    }
}

/// The first line break ends anything that the method has printed without one.
fn say(line: String) {
    println!("\nomm {}", line.replace(['\n', '\r'], " "));
}

/// The words after the first. omm closes the input when the cycle has ended.
fn listen() -> Vec<String> {
    let Some(Ok(line)) = stdin().lines().next() else { exit(0) };
    line.split_whitespace().skip(1).map(str::to_owned).collect()
}

fn ask(verb: &str, places: &[Place]) -> Vec<(Place, f64)> {
    say(places.iter().fold(verb.into(), |line, Place { x_mm, y_mm, z_mm }| format!("{line} {x_mm} {y_mm} {z_mm}")));
    listen().as_chunks::<4>().0.iter().map(|words| (place(words), number(&words[3]))).collect()
}

fn place(words: &[String]) -> Place {
    let [x_mm, y_mm, z_mm] = [0, 1, 2].map(|index| words.get(index).map_or(f64::NAN, |word| number(word)));
    Place { x_mm, y_mm, z_mm }
}

fn number(word: &str) -> f64 {
    word.parse().unwrap_or(f64::NAN)
}
