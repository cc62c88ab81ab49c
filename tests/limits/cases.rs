//! The list. Each machine has a flat part, and a post that only the probe reaches, on the way from the tool change
//! to X0 Y90.

use super::*;

const START_MM: [f64; 3] = [0.0, 0.0, -362.0];
const Q: f64 = -220.0;

/// The cycle, the tool that it starts with, and arguments that it takes.
type Call = (u32, u32, &'static str);
const DIGITIZE: Call = (1120, POINT_SENSOR, "D2 E1 F1 H1 M1000 Q-220 R2");
const CALIBRATE: Call = (1121, POINT_SENSOR, "A0 B0 C-570 D25 M1000 Q-220");
const BALLBAR: Call = (1122, POINT_SENSOR, "A50 B0 C0 D20 M1000 Q-220 S50");
const BLANK: Call = (1130, SCANNER, "C-600 D50 E50 K5 M30000 Q-220 B2");
const PROBED_BLANK: Call = (1130, SCANNER, "C-600 D50 E50 K5 M30000 Q-220 T5 S200");
const CALIBRATE_SCANNER: Call = (1131, SCANNER, "A0 B0 C-570 D25 M1000 Q-220 T5 S200");
const HOLES: Call = (1140, PROBE, "D0.5 U6 K130 M30000 Q-220");
const CALIBRATE_CAMERA: Call = (1141, PROBE, "A0 B0 C-570 D25 M1000 Q-220 S200");
const CALIBRATE_PROBE: Call = (1142, PROBE, "A0 B0 C-570 D25 M1000 Q-220 S200");
const THIRD_PARTY: Call = (1170, POINT_SENSOR, "D20 E-10 K5 Q-220");
const BAR_LENGTH: Call = (1150, POINT_SENSOR, "A12");
const REGISTER: Call = (1151, POINT_SENSOR, "Q-220");
const RECORD: Call = (1152, POINT_SENSOR, "D50");

fn to(code: u32, x: f64, y: f64, z: f64) -> Proposal {
    [code.into(), 0.0, x, y, z, 0.0]
}

fn rapid(x: f64, y: f64, z: f64) -> Proposal {
    to(11, x, y, z)
}

fn scan(x: f64, y: f64, z: f64) -> Proposal {
    to(13, x, y, z)
}

fn guarded(x: f64, y: f64, z: f64) -> Proposal {
    to(14, x, y, z)
}

fn touch(x: f64, y: f64, z: f64) -> Proposal {
    to(15, x, y, z)
}

const CHANGE_TOOL: Proposal = [16.0, 0.0, 0.0, 0.0, 0.0, 0.0];

fn set_offset(number: f64, angle_deg: f64) -> Proposal {
    [17.0, number, 1.0, 2.0, 3.0, angle_deg]
}

fn turn(angle_deg: f64) -> Proposal {
    [18.0, 0.0, 0.0, 0.0, 0.0, angle_deg]
}

/// Unless told otherwise, it raises this alarm where it stands, without asking the PC.
fn case(guards: &'static str, (cycle, tool, words): Call, alarm: u16) -> Case {
    Case {
        guards,
        tool,
        start_mm: START_MM,
        cycle,
        words: words.into(),
        pc: Pc::Unasked,
        probe: Probe::Sound,
        alarm,
        end_mm: START_MM,
        floor_mm: START_MM[2],
        crossing_z_mm: f64::NEG_INFINITY,
        a_deg: 0.0,
    }
}

impl Case {
    /// A letter alone leaves that word out.
    fn with(mut self, word: &str) -> Self {
        let kept = self.words.split(' ').filter(|other| other[..1] != word[..1]);
        self.words = kept.chain((word.len() > 1).then_some(word)).collect::<Vec<_>>().join(" ");
        self
    }

    fn from(self, start_mm: [f64; 3]) -> Self {
        Self { start_mm, end_mm: start_mm, floor_mm: start_mm[2], ..self }
    }

    /// Once the run has begun, it ends at Q.
    fn asking(self, pc: Pc) -> Self {
        Self { pc, end_mm: [self.start_mm[0], self.start_mm[1], Q], ..self }
    }

    fn planned(self, legs: &[Proposal]) -> Self {
        self.asking(Pc::Plans(legs.into()))
    }

    fn ending_at(self, end_mm: [f64; 3]) -> Self {
        Self { end_mm, ..self }
    }

    fn down_to(self, floor_mm: f64) -> Self {
        Self { floor_mm, ..self }
    }
}

pub fn all() -> Vec<Case> {
    [arguments(), set_up(), corrections(), legs(), third_party(), tool_changes(), probe(), rotary_axis()].concat()
}

fn arguments() -> Vec<Case> {
    let digitize = "D E F H M Q R D0 E-1 F0 H-2 M0.9 M30001 Q5.1 Q-495.1 R4 R-1 R1.5 U0 U1.5 V-1 V100.1 V0.05 W-1 \
                    W9001 X-1 X4096 Y2 Y0.5 Z1 Z2.5 K-1 K0.05 K501 A-1 A0.5 B0 B1.5 T0";
    let refused = [
        (DIGITIZE, digitize),
        (CALIBRATE, "A B C D M Q D9 D61 U29 U1001"),
        (BALLBAR, "A B C D S S53 R0 R101 T0 U1001"),
        (PROBED_BLANK, "C D E D9 E3001 H0.05 H2.1 R-1 R0.3 U0 U51 V5 B0 B7 T0 S S19 S601"),
        (CALIBRATE_SCANNER, "A B C D9 T1.5 S S601"),
        (HOLES, "K A361 B0 D0.04 D5.1 U U0 E0 H301 R0.9 R1001 T0.09 V3"),
        (CALIBRATE_CAMERA, "A B C D61 S T0"),
        (CALIBRATE_PROBE, "A D9 S T0.5"),
        (THIRD_PARTY, "D501 E-501 K501 Q Z1"),
        (BAR_LENGTH, "A13 U4"),
        (REGISTER, "Q R4 R201 U0"),
        (RECORD, "D D201 B0 U4"),
    ];
    let taken = [
        (DIGITIZE, "M1 M30000 Q5 R0 R3 U1 V0 V100 W0 W9000 X0 X4095 Y1 Z2 K0 K500 D0.001 A0"),
        (PROBED_BLANK, "R0 R0.5 H0.1 H2 U50 V4 B6"),
        (HOLES, "A-360 H-300 R1 R1000 V2"),
    ];
    let words = |list: &'static str| list.split_whitespace();
    // An argument's alarm is 100 and its letter's place in the alphabet.
    let alarm_of = |word: &str| 101 + u16::from(word.as_bytes()[0] - b'A');
    let refusals = refused
        .into_iter()
        .flat_map(|(call, list)| words(list).map(move |word| case("an argument", call, alarm_of(word)).with(word)));
    let ends_of_ranges = taken.into_iter().flat_map(|(call, list)| {
        words(list).map(move |word| Case { pc: Pc::Refuses, ..case("an argument", call, PC_REFUSES).with(word) })
    });
    refusals.chain(ends_of_ranges).collect()
}

fn set_up() -> Vec<Case> {
    let mut cases = vec![
        case("the start", DIGITIZE, 132).with("Q-400"),
        case("the size", DIGITIZE, 133).with("F0.000001"),
        case("the travel", DIGITIZE, 135).with("D101"),
        case("the travel", DIGITIZE, 135).with("E101"),
        case("the travel", BALLBAR, 135).with("A-101").with("S101"),
        case("the travel", BLANK, 135).with("D100").planned(&[rapid(100.1, 0.0, -362.0)]),
        case("the tool", PROBED_BLANK, 137).with("T1"),
        case("the tool", HOLES, 137).with("E91"),
    ];
    let with_a_cutter = |call| Case { tool: 7, ..case("the tool", call, 137) };
    cases.extend(
        [DIGITIZE, CALIBRATE, BALLBAR, BLANK, CALIBRATE_SCANNER, HOLES, CALIBRATE_CAMERA, CALIBRATE_PROBE]
            .map(with_a_cutter),
    );
    cases
}

fn corrections() -> Vec<Case> {
    let refused = |word, offset| case("a correction", DIGITIZE, 142).with(word).asking(Pc::Corrects(offset));
    vec![
        refused("K2", [0.0, 0.0, -2.01]),
        refused("K", [0.0, 0.0, -9.01]),
        refused("K", [0.0, 0.0, 142.01]),
        refused("K", [0.2, 0.0, -1.0]),
        Case { alarm: 0, ..refused("K2", [0.0, 0.0, -2.0]) }.down_to(-364.0).ending_at([0.0, 1.0, Q]),
    ]
}

fn legs() -> Vec<Case> {
    let up = rapid(0.0, 0.0, Q);
    let refused = |call, legs: &[Proposal]| case("a leg", call, 142).planned(legs);
    let to_the_limits = [scan(75.0, -25.0, -362.0), rapid(75.0, -25.0, -367.0), rapid(75.0, -25.0, Q)];
    vec![
        refused(BLANK, &[rapid(0.0, 0.0, -367.01)]),
        refused(BLANK, &[rapid(0.0, 0.0, Q + 1.0)]),
        refused(BLANK, &[scan(75.1, 0.0, -362.0)]),
        refused(BLANK, &[scan(0.0, -25.1, -362.0)]),
        refused(BLANK, &[scan(0.0, 0.0, -365.0)]),
        refused(BLANK, &[rapid(10.0, 0.0, -365.0)]),
        refused(BLANK, &[touch(0.0, 0.0, -365.0)]),
        refused(BLANK, &[to(19, 0.0, 0.0, -362.0)]),
        refused(BLANK, &[turn(10.0)]),
        refused(BLANK, &[up, CHANGE_TOOL]),
        refused(BLANK, &[set_offset(2.0, 0.0)]),
        refused(BLANK, &[up, set_offset(3.0, 0.0)]),
        refused(BLANK, &[up, set_offset(2.0, 361.0)]),
        refused(PROBED_BLANK, &[CHANGE_TOOL]),
        refused(PROBED_BLANK, &[up, CHANGE_TOOL, rapid(0.0, 0.0, -300.0)]),
        refused(PROBED_BLANK, &[up, CHANGE_TOOL, guarded(0.0, 0.0, -400.01)]),
        refused(PROBED_BLANK, &[up, CHANGE_TOOL, CHANGE_TOOL]),
        refused(HOLES, &[rapid(1.0, 0.0, -362.0)]),
        case("a leg", BLANK, 0).planned(&to_the_limits).down_to(-367.0).ending_at([75.0, -25.0, Q]),
    ]
}

/// The PC is not asked to be honest here: these are the control's own checks.
fn third_party() -> Vec<Case> {
    let refused = |legs: &[Proposal]| case("a third party's leg", THIRD_PARTY, 142).planned(legs);
    let up = rapid(0.0, 0.0, Q);
    let to_the_limits = [rapid(20.0, -10.0, -362.0), rapid(20.0, -10.0, -367.0)];
    vec![
        refused(&[rapid(20.1, 0.0, -362.0)]),
        refused(&[rapid(-0.1, 0.0, -362.0)]),
        refused(&[rapid(0.0, 0.1, -362.0)]),
        refused(&[rapid(0.0, -10.1, -362.0)]),
        refused(&[rapid(0.0, 0.0, -367.01)]),
        refused(&[rapid(0.0, 0.0, Q + 1.0)]),
        refused(&[rapid(5.0, 0.0, -364.0)]),
        refused(&[touch(0.0, 0.0, -365.0)]),
        refused(&[turn(10.0)]),
        refused(&[up, CHANGE_TOOL]),
        refused(&[up, set_offset(1.0, 0.0)]),
        Case { tool: 7, ..case("a third party's tool", THIRD_PARTY, 137) },
        case("a third party's leg", THIRD_PARTY, 0).planned(&to_the_limits).down_to(-367.0).ending_at([20.0, -10.0, Q]),
        case("a leg", CALIBRATE_PROBE, 142).planned(&[guarded(0.0, 0.0, -375.01)]),
        case("a leg", CALIBRATE_PROBE, 0).planned(&[guarded(0.0, 0.0, -375.0)]).down_to(-375.0),
    ]
}

fn tool_changes() -> Vec<Case> {
    let changing = |alarm, [x, y, z]: [f64; 3], q: f64| Case {
        crossing_z_mm: q.max(TOOL_CHANGE_MM[2]),
        ..case("the way back from a tool change", PROBED_BLANK, alarm)
            .from([x, y, z])
            .with(&format!("Q{q}"))
            .planned(&[rapid(x, y, q), CHANGE_TOOL])
            .ending_at([x, y, q])
    };
    let with_the_camera = case("the way back from a tool change", HOLES, 0).with("E93");
    vec![
        changing(0, START_MM, Q),
        changing(0, START_MM, -50.0),
        // The probe meets the post, goes back, and stays up there.
        changing(172, [0.0, 90.0, -362.0], Q).ending_at(TOOL_CHANGE_MM),
        Case { crossing_z_mm: TOOL_CHANGE_MM[2], ..with_the_camera.planned(&[rapid(0.0, 0.0, Q), CHANGE_TOOL]) },
    ]
}

fn probe() -> Vec<Case> {
    let (overtravel_mm, into_the_part) = (5.0, [guarded(0.0, 0.0, -490.0)]);
    let faulty = |probe| Case { probe, ..case("a probe that is not alive", HOLES, 187).planned(&into_the_part) };
    let close_above = [0.0, 0.0, CONTACT_Z_MM + 5.0];
    vec![
        case("the probe's overtravel", HOLES, 172).planned(&into_the_part).down_to(CONTACT_Z_MM - overtravel_mm),
        faulty(Probe::FlatBattery),
        faulty(Probe::Stuck),
        case("a touch", HOLES, 171).planned(&[touch(0.0, 0.0, -364.0)]).down_to(-364.0),
        case("a touch", HOLES, 0).from(close_above).planned(&[touch(0.0, 0.0, -460.0)]).down_to(CONTACT_Z_MM - 3.0),
    ]
}

fn rotary_axis() -> Vec<Case> {
    let too_low = [guarded(0.0, 0.0, -362.5), turn(10.0)];
    vec![
        Case { a_deg: 30.0, ..case("the rotary clamp", HOLES, 0).planned(&[turn(30.0)]) },
        case("a turn", HOLES, 142).planned(&[turn(720.1)]),
        case("a turn", HOLES, 142).planned(&[turn(-99_999.0)]),
        case("a turn", HOLES, 142).planned(&too_low).down_to(-362.5),
    ]
}
