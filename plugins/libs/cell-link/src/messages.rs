use omm_schemas::{Bytes, ControlAlarm, F64Array};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::fmt;

/// A call with the type of its answer.
pub trait Call: Into<Request> {
    type Answer: Serialize + DeserializeOwned;
}

macro_rules! calls {
    ($($(#[$doc:meta])* $name:ident { $($field:ident: $type:ty),* } -> $answer:ty;)*) => {
        /// Any call. The reply is a `Result` of the call's answer or the text of a refusal.
        #[derive(Debug, Serialize, Deserialize)]
        pub enum Request {
            $($name($name)),*
        }

        $($(#[$doc])*
        #[derive(Debug, Serialize, Deserialize)]
        pub struct $name {
            $(pub $field: $type),*
        }

        impl From<$name> for Request {
            fn from(call: $name) -> Self {
                Self::$name(call)
            }
        }

        impl Call for $name {
            type Answer = $answer;
        })*
    };
}

/// The time halfway through a call, its duration, and a position that is some milliseconds old.
pub type Timed = (f64, f64, [f64; 3]);

calls! {
    /// The control's state, at the cost of a call on its link.
    ReadState {} -> RunState;
    ReadPosition {} -> [f64; 3];
    /// Of the axis A, in degrees.
    ReadRotary {} -> f64;
    ReadTimedPosition {} -> Timed;
    ReadVariables { first: u32, count: u32 } -> Vec<Option<f64>>;
    WriteVariables { first: u32, values: Vec<f64> } -> ();
    /// Reads one variable over and over, each time at the cost of a call, until it is neither 0
    /// nor vacant or a second of machine time is over.
    PollFlag { number: u32 } -> bool;
    /// As `PollFlag`, with two timed positions before each reading.
    TrackFlag { number: u32 } -> (Vec<Timed>, bool);
    /// Stores the text's programs. Refused if its first one is already in memory.
    LoadProgram { text: String } -> ();
    /// 1 to 6 for G54 to G59.
    ReadOffset { number: u32 } -> [f64; 3];
    WriteOffset { number: u32, origin_mm: [f64; 3] } -> ();

    ReadSensorSheet {} -> SensorSheet;
    SetExposure { frequency_hz: f64, power: u16 } -> ();
    /// Distance, quality and signal for each capture.
    TakeCaptures { count: u32 } -> F64Array;

    /// The port on which the line scanner speaks its own protocol, and its serial number.
    FindScanner {} -> (u16, String);
    /// Stands for the PC's clock, which must run at the cell's pace. It waits first.
    ReadClock { pause_s: f64 } -> f64;

    /// The serial number, the width and the height.
    ReadCameraSheet {} -> (String, u32, u32);
    /// 8 bits a pixel.
    TakeImage { exposure_us: f64 } -> Bytes;

    /// The serial number, the rate in Hz, and the weather station's degrees Celsius, hPa and percent of humidity.
    ReadGaugeSheet {} -> (String, f64, [f64; 3]);
    /// The oldest unread samples, after a wait if there are none. Each has its number, the bits of the lost beams,
    /// three optical paths, the encoders of X, Y and Z in mm, and the spindle's in degrees.
    TakeLengths { wait_s: f64 } -> F64Array;

    /// The operator moves one of the laser ball bars, counted from 0.
    SeatBar { bar: usize, seat: Seat } -> ();
    /// The operator's hand passes through a bar's beam.
    BreakBeam { bar: usize } -> ();
    /// The truth, for judging a trace: X, Y and Z of the ball at each sample of the last program, without the
    /// vibration, and less the ball's distance below the spindle nose.
    ReadTruePath {} -> F64Array;

    /// The operator presses RESET, loads the text and starts its first program.
    StartProgram { text: String } -> ();
    /// The operator presses RESET.
    Reset {} -> ();
    /// The operator clamps a ballbar, in place of any other.
    PlaceBallbar { centres_mm: [[f64; 3]; 2], diameter_mm: f64 } -> ();
    /// The operator clears the table, and sets up stock and clamps.
    PlaceStock { pieces: Vec<Piece> } -> ();
    /// The operator clears the table, and chucks a part in the rotary axis.
    PlaceDrilled { part: Drilled } -> ();
    /// What the operator sees. Looking takes no machine time.
    ReadPanel {} -> Panel;
    /// Of the last program, from a cell that is set to rehearse.
    ReadTrail {} -> Trail;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum RunState {
    #[default]
    Idle,
    Running,
    /// The program raised it with #3000.
    Alarm {
        number: u16,
        text: String,
    },
    /// The control refused a block.
    ProgramError(String),
    Overtravel(String),
    Collision(String),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Panel {
    pub state: RunState,
    /// Of the main program's file: the block that runs, or that stopped it. Within a cycle, that is the call.
    pub line: usize,
    pub spindle_rpm: f64,
    /// Of the running program, or else the last one.
    pub cycle_time_s: f64,
    pub position_mm: [f64; 3],
    /// The moves that this program has begun.
    pub moves: u64,
    /// The lowest Z that this program has moved to.
    pub lowest_z_mm: f64,
    pub moves_with_spindle_on: u64,
}

impl Panel {
    /// What has stopped the program, as a control shows it. An overtravel has FANUC's number.
    pub fn alarm(&self) -> Option<ControlAlarm> {
        let (number, text) = match &self.state {
            RunState::Idle | RunState::Running => return None,
            RunState::Alarm { number, text } => (Some(3000 + u32::from(*number)), text.clone()),
            RunState::ProgramError(cause) => (None, cause.clone()),
            RunState::Overtravel(_) => (Some(500), self.state.to_string()),
            RunState::Collision(_) => (None, self.state.to_string()),
        };
        Some(ControlAlarm { number, text, line: self.line(), block: None })
    }

    /// `None` while another control runs the programs.
    pub fn line(&self) -> Option<u32> {
        u32::try_from(self.line).ok().filter(|&line| line > 0)
    }
}

impl fmt::Display for Panel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.state.fmt(f)?;
        self.alarm().and_then(|alarm| alarm.line).map_or(Ok(()), |line| write!(f, ", at line {line}"))
    }
}

/// Where the instruments went. A cutter leaves no trail.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trail {
    pub points: Vec<TrailPoint>,
    /// Where an instrument came closest to anything. A probe's stylus does not count around a touch.
    pub closest: Option<Encounter>,
    pub collision: Option<Encounter>,
    /// The first line at which the spindle turned a sensor that has a cable.
    pub spun_cable_at: Option<usize>,
}

/// The end of a move.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrailPoint {
    /// Of the instrument's lower end.
    pub place_mm: [f64; 3],
    pub is_rapid: bool,
    /// No move leads here, as after a tool change.
    pub begins: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Encounter {
    pub line: usize,
    pub with: String,
    pub clearance_mm: f64,
    /// Of the instrument's lower end.
    pub place_mm: [f64; 3],
}

/// Where the two balls of a laser ball bar sit. Sockets count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Seat {
    Fixture,
    Between(usize, usize),
    /// From a socket to the spindle.
    Spindle(usize),
}

/// The values in each sample of [`TakeLengths`].
pub const LENGTH_VALUES: usize = 9;

/// An upright cuboid or cylinder: stock, or part of a clamp.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Piece {
    /// A cylinder's diameter is the first.
    pub size_mm: [f64; 3],
    pub top_centre_mm: [f64; 3],
    #[serde(default)]
    pub angle_deg: f64,
    #[serde(default)]
    pub round: bool,
    /// It returns no light.
    #[serde(default)]
    pub dark: bool,
}

/// A part of elliptic section that turns about X by the right-hand rule, with its chuck on the -X side.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Drilled {
    /// On the rotary axis, at the chuck's face.
    pub origin_mm: [f64; 3],
    pub length_mm: f64,
    /// Along Y and Z at the chuck, with A at 0.
    pub semi_axes_mm: [f64; 2],
    /// The share of its size that the section loses with each mm.
    #[serde(default)]
    pub taper: f64,
    /// Of the part from the axis, along Y and Z with A at 0.
    #[serde(default)]
    pub eccentricity_mm: [f64; 2],
    pub holes: Vec<DrilledHole>,
}

/// It is upright when the part is turned to its angle. X and Y then count from the part's own origin.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DrilledHole {
    pub a_deg: f64,
    pub x_mm: f64,
    pub y_mm: f64,
    pub diameter_mm: f64,
    /// A broken drill is stuck in it.
    #[serde(default)]
    pub obstructed: bool,
}

/// The sensor's data sheet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SensorSheet {
    pub model: String,
    pub serial: String,
    pub lens: String,
    pub stand_off_mm: f64,
    pub depth_of_field_mm: f64,
    pub linearity_mm: f64,
}

impl fmt::Display for RunState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Idle => f.write_str("no program runs"),
            Self::Running => f.write_str("a program runs"),
            Self::Alarm { number, text } => write!(f, "NC alarm {} {text}", 3000 + u32::from(*number)),
            Self::ProgramError(cause) => write!(f, "NC program error: {cause}"),
            Self::Overtravel(cause) => write!(f, "overtravel: {cause}"),
            Self::Collision(cause) => write!(f, "collision: {cause}"),
        }
    }
}
