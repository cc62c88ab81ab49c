//! The alarms that a cycle raises. The control shows them as 3000 + number.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::fmt;

/// The number in `#3000=n`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Alarm(pub u16);

macro_rules! alarms {
    ($($name:ident = $number:literal $text:literal $remedy:literal;)*) => {
        impl Alarm {
            $(#[doc = $remedy] pub const $name: Self = Self($number);)*

            /// Every alarm that is not about one argument, with its text on the control and its remedy.
            pub const GENERAL: &[(Self, &str, &str)] = &[$((Self::$name, $text, $remedy)),*];
        }
    };
}

alarms! {
    NOT_METRIC = 130 "OMM NEEDS G21" "Call the cycle in a metric program.";
    MODAL_STATE = 131 "CANCEL TRANSFORMS - CYCLES" "Cancel G41/G42, G51, G51.1, G68, G16, G66 and canned cycles before the call.";
    START_ABOVE_Q = 132 "START IS ABOVE Q" "Q is a machine coordinate. Raise it, or start lower.";
    TOO_MANY_POINTS = 133 "TOO MANY POINTS" "Split the region or widen the pitch: a run holds at most 2,000,000 points.";
    TOOL_LENGTH = 134 "OMM NEEDS G49" "Cancel the tool length at a safe height, before the approach.";
    BEYOND_TRAVEL = 135 "AREA BEYOND THE TRAVEL" "Measure a smaller area, or start further from the axes' limits.";
    SPINDLE_TURNS = 136 "SPINDLE IS TURNING" "Look at the sensor's cable and seat. Stop the spindle before the call.";
    WRONG_TOOL = 137 "WRONG TOOL" "Put the cycle's instrument in the spindle, preselect no other tool, and call only the site's tool numbers.";
    ANGLES_IN_USE = 138 "ANGLE VARIABLES IN USE" "Set angle_base to 19 free retained variables, and load the cycles again.";
    NO_ANGLE = 139 "NO ANGLE FOR THIS OFFSET" "Select the work offset that P1130 set, or find the blank again.";
    NO_ANSWER = 140 "NO ANSWER FROM PC" "Check that the site is up and that its cnc node reaches the control.";
    STALE_ANSWER = 141 "WRONG ANSWER FROM PC" "Another program writes the cycle's variables. Move them with variable_base.";
    OUTSIDE_LIMITS = 142 "CORRECTION OUT OF LIMITS" "The PC proposed a move beyond K, Q or the sideways limit. Calibrate again, or tell the author of a plugin's cycle.";
    POSITION_MISMATCH = 143 "POSITION MISMATCH" "Do not jog during a cycle. Switch off mirror image and machine lock, and check the units.";
    NOT_TURNED = 144 "ROTARY AXIS NOT AT ANGLE" "Give the site file the blocks that unclamp the axis, and check rotary_axis.";
    NO_SERVICE = 150 "SERVICE NOT ANSWERING" "Start the node that answers this cycle, then run the cycle again.";
    SENSOR_FAULT = 151 "SENSOR FAULT" "Check the sensor's node, cable and power.";
    STORAGE_FAULT = 152 "STORAGE FAULT" "Check the storage node and the free space on its disk.";
    RUN_LOST = 153 "PC LOST THE RUN" "A service restarted, and could not take up the cycle. Run it again.";
    UNKNOWN_CYCLE = 154 "CYCLE UNKNOWN TO PC" "Load the cycles that this version of omm exports.";
    OTHER_SET = 155 "CYCLES OF ANOTHER SET" "Load all the programs of one export, and no others.";
    NOT_CALIBRATED = 160 "NO CALIBRATION" "Run the sphere calibration first.";
    WRONG_CALIBRATION = 161 "SENSOR OR LENS CHANGED" "Run the sphere calibration with the sensor and lens that are mounted.";
    NOT_ABOVE_SPHERE = 162 "NOT ABOVE THE SPHERE" "Start with the spot on top of the sphere, and check A, B, C and the nominal mounting.";
    SPHERE_NOT_FOUND = 163 "SPHERE NOT FOUND" "Check the start position, K and the exposure, and clean the sphere.";
    POOR_FIT = 164 "SPHERE FIT REJECTED" "Check the diameter D, clean the sphere and tighten the mounting.";
    BALLBAR_OUT = 165 "BALLBAR OUT OF TOLERANCE" "Calibrate again. If it persists, have the machine's geometry checked.";
    NO_VERDICT = 170 "INSPECTION FAILED" "Check the model, its unit and its origin in the site file. The run's points are kept.";
    NO_CONTACT = 171 "PROBE FOUND NO CONTACT" "Check that the probe is on and in the spindle, and that the part has not moved.";
    OBSTACLE = 172 "PROBE HIT AN OBSTACLE" "Look at the stylus and at what it met. Give the clamp's height with R.";
    SCAN_GAP = 173 "GAP IN THE SCAN" "Check the scanner's link, leave the feed override at 100 %, and run the cycle again.";
    OFFSET_NOT_SET = 174 "OFFSET NOT READ BACK" "Check the work offset at the control before any cut.";
    NOTHING_FOUND = 175 "NO BLANK FOUND" "Clamp the stock within the area, and check C, K, R and U.";
    NO_LIGHT = 176 "NO LIGHT FROM THE BLANK" "Clean or matt its top face, or lengthen the scanner's exposure. If it is a gap in the fixture, start lower.";
    OUTSIDE_AREA = 177 "BLANK OUTSIDE THE AREA" "Move the start, or widen D and E.";
    BLANK_IN_DOUBT = 178 "BLANK IN DOUBT" "Read the run's cause and report, and set the offset by hand if need be.";
    DOES_NOT_FIT = 179 "PART DOES NOT FIT BLANK" "Clamp larger stock, or check the model and its unit in the site file.";
    BAD_IMAGE = 180 "IMAGE CANNOT BE USED" "Check the light, the exposure and the camera's link.";
    PROBE_TOO_SMALL = 181 "PROBE NO LARGER THAN HOLE" "Fit a larger ball, and calibrate it.";
    NO_FOCUS = 182 "NO FOCUS ON THE HOLE" "Start with the sphere's hole in the middle of the image, and nearly sharp.";
    NO_DATUM = 183 "BAR HAS NO LENGTH DATUM" "Put the bar in its fixture and run P1150, as after every beam break.";
    LENGTHS_DO_NOT_FIT = 184 "LENGTHS DO NOT FIT SOCKETS" "Check which socket each bar is in. If a socket has moved, measure the sides and register again.";
    OUT_OF_REACH = 185 "PATH BEYOND THE BARS REACH" "Move the sockets as the PC advises, or run a smaller part of the program.";
    TRACE_DOES_NOT_FIT = 186 "TRACE DOES NOT FIT PROGRAM" "Run the program that the PC has, from one start and at one feed, for sockets 1, 2 and 3 in turn.";
    PROBE_NOT_READY = 187 "PROBE NOT READY" "Check that the probe is on, has charge and touches nothing, and check the site's probe_on blocks.";
    ALL_MISSED = 188 "EVERY POINT WAS MISSED" "Check the start height, K and the exposure.";
    UNKNOWN = 199 "OMM FAULT - SEE PC" "The PC's log has the cause.";
}

impl Alarm {
    /// The alarm for a missing or wrong argument: 101 for A to 126 for Z.
    pub fn argument(letter: char) -> Self {
        match letter {
            'A'..='Z' => Self(101 + (letter as u16 - 'A' as u16)),
            _ => Self::UNKNOWN,
        }
    }

    /// The argument that this alarm is about.
    pub fn letter(self) -> Option<char> {
        ('A'..='Z').find(|&letter| Self::argument(letter) == self)
    }

    /// What the operator should do.
    pub fn remedy(self) -> &'static str {
        match self.entry() {
            Some((_, _, remedy)) => remedy,
            None if self.letter().is_some() => "Check that argument, and its decimal point.",
            None => Self::UNKNOWN.remedy(),
        }
    }

    /// The number that the control shows.
    pub fn number(self) -> u32 {
        3000 + u32::from(self.0)
    }

    /// The words that go with it.
    pub fn text(self) -> String {
        match (self.entry(), self.letter()) {
            (Some((_, text, _)), _) => text.to_string(),
            (_, Some(letter)) => format!("ARGUMENT {letter}"),
            _ => String::new(),
        }
    }

    fn entry(self) -> Option<&'static (Self, &'static str, &'static str)> {
        Self::GENERAL.iter().find(|(alarm, ..)| *alarm == self)
    }
}

impl fmt::Display for Alarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(format!("alarm {} {}", self.number(), self.text()).trim_end())
    }
}
