//! The list on the real LinuxCNC, set up as omm.hal says, with passwords of its own.

use super::*;
use crate::{
    linuxcnc::{Operator, call, configure, load_released},
    support::{in_namespaces, succeed, wait_for},
};
use omm_linuxcnc::{Hal, Machine, Shell};
use omm_sdk::{Control, DeviceError};
use std::{fs, os::unix::fs::PermissionsExt, process::Command};

const SHELL: &str = "127.0.0.1:5007";
const HAL: &str = "127.0.0.1:5006";
const CONNECT: &str = "ours";
const ENABLE: &str = "ours-too";

struct Rig {
    operator: Operator,
    /// It only reads, since `halrmt` lets one client write at a time.
    hal: Shell,
    pc: Box<dyn Control>,
}

fn edit(file: &Path, change: impl FnOnce(String) -> String) {
    fs::write(file, change(fs::read_to_string(file).unwrap())).unwrap();
}

impl Rig {
    fn start() -> Self {
        let folder = configure(include_str!("machine.hal"));
        export(folder.path(), "linuxcnc", [&["M64 P1", "G04 P0.01"], &["M65 P1"], &["M64 P2"], &["M65 P2"]]);
        let (omm_hal, display) = (folder.path().join("omm.hal"), folder.path().join("display.sh"));
        edit(&omm_hal, |text| text.replace("pw EMCTOO", &format!("pw {ENABLE}")));
        edit(&omm_hal, |text| text.replace("pw EMC", &format!("pw {CONNECT}")));
        let instructions = fs::read_to_string(omm_hal).unwrap();
        let shell = instructions.split_once("APP = ").unwrap().1.lines().next().unwrap();
        fs::write(&display, "#!/bin/sh\nexec tail -f /dev/null\n").unwrap();
        fs::set_permissions(display, fs::Permissions::from_mode(0o755)).unwrap();
        let [x, y, z] = TOOL_CHANGE_MM;
        edit(&folder.path().join("machine.ini"), |text| {
            text.replace("= linuxcncrsh", &format!("= ./display.sh\n[APPLICATIONS]\nAPP = {shell}"))
                .replace("[EMCIO]", &format!("[EMCIO]\nTOOL_CHANGE_POSITION = {x} {y} {z}\nTOOL_CHANGE_QUILL_UP = 1"))
        });
        succeed(Command::new("sh").arg(in_repository("tests/linuxcnc/start.sh")).arg(folder.path()));
        wait_for("LinuxCNC", || {
            let answer = Machine::new(SHELL, CONNECT).program_state();
            assert!(!matches!(answer, Err(DeviceError::Refused(_))), "{answer:?}");
            answer.ok()
        });
        let settings = format!(
            "driver = 'linuxcnc'\naddress = '{SHELL}'\nconnect_password = '{CONNECT}'\nenable_password = '{ENABLE}'"
        );
        let pc = omm_cnc::open(&toml::from_str(&settings).unwrap(), 100, folder.path(), folder.path()).unwrap();
        Self { operator: Operator::new(folder, SHELL, [CONNECT, ENABLE]), hal: Shell::new(HAL, CONNECT, None), pc }
    }

    fn set_up(&mut self, case: &Case) {
        let [x, y, z] = case.start_mm;
        let mut blocks = String::new();
        if self.operator.machine.tool().unwrap() != case.tool {
            blocks = format!("T{} M6\n", case.tool);
        }
        let output = |number, is_on| format!("M{} P{number}", if is_on { 64 } else { 65 });
        let faults = [output(5, case.probe != Probe::FlatBattery), output(6, case.probe == Probe::Stuck)].join("\n");
        let approach = format!("M65 P1\nM65 P2\nM65 P6\n{blocks}G53 G0 X{x} Y{y} Z{z} A0\nM66 E16 L0");
        assert_eq!(self.operator.run(&format!("{approach}\n{faults}\nM64 P3\nG4 P0.01\nM65 P3")), "the end");
    }

    fn pin(&mut self, name: &str) -> f64 {
        self.hal.get(&format!("pinval {name}"), |words| words.get(2)?.replace("FALSE", "0").parse().ok()).unwrap()
    }

    fn run(&mut self, case: &Case) -> Outcome {
        self.set_up(case);
        let name = match case.cycle {
            1120 => "digitize",
            1121 => "calibrate",
            1122 => "ballbar",
            1130 => "blank",
            1131 => "calibrate_scanner",
            1140 => "holes",
            1141 => "calibrate_camera",
            1142 => "calibrate_probe",
            1170 => "my_plugin",
            1150 => "bar_length",
            1151 => "register",
            _ => "record",
        };
        self.operator.begin(&call(name, &case.words));
        let mut was_asked = false;
        let message = wait_for("a message", || {
            if self.pc.peek_flag(100).unwrap() {
                was_asked = true;
                let mut request = [None; 4];
                self.pc.read_variables(100, &mut request).unwrap();
                self.pc.write_variables(104, &case.pc.answer(&request)).unwrap();
                self.pc.write_variables(100, &[0.0]).unwrap();
            }
            self.operator.take_message()
        });
        let alarm = match message.get(1..4).and_then(|digits| digits.parse().ok()) {
            Some(number) => number,
            None if message == "the end" => 0,
            None => {
                println!("{}: {message}", case.words);
                u16::MAX
            }
        };
        // These axes turn even when they are clamped, so such a turn counts as none.
        let turned_clamped = self.pin("clamped.max") - self.pin("clamped.min") > 1.0;
        Outcome {
            alarm,
            end_mm: self.operator.machine.position_mm().unwrap(),
            lowest_z_mm: self.pin("all-z.min"),
            lowest_crossing_z_mm: self.pin("crossing.min"),
            a_deg: if turned_clamped { 0.0 } else { self.operator.machine.rotary_deg().unwrap() },
            was_asked,
        }
    }
}

#[test]
#[ignore = "needs LinuxCNC, and root for its namespaces"]
fn linuxcnc_keeps_every_limit() {
    in_namespaces(|| {
        let mut rig = Rig::start();
        assert_none_fails(|case| rig.run(case));
        println!("{} limit cases pass on LinuxCNC (simulated axes and probe)", cases::all().len());
    });
}

#[test]
#[ignore = "needs LinuxCNC, and root for its namespaces"]
fn the_list_finds_the_hazards_of_version_1_on_linuxcnc() {
    in_namespaces(|| {
        let mut rig = Rig::start();
        load_released(rig.operator.folder.path());
        assert_finds_the_hazards_of_version_1(|case| rig.run(case));
    });
}

#[test]
#[ignore = "needs LinuxCNC, and root for its namespaces"]
fn linuxcnc_takes_the_users_passwords_and_no_longer_its_defaults() {
    in_namespaces(|| {
        let _rig = Rig::start();
        Hal::new(HAL, CONNECT, ENABLE).write("motion.analog-in-16", 1.0).unwrap();
        for (connect, enable) in [("EMC", ENABLE), (CONNECT, "EMCTOO")] {
            let shell = Shell::new(SHELL, connect, Some(enable)).set("mode auto");
            let hal = Hal::new(HAL, connect, enable).write("motion.analog-in-16", 0.0);
            assert!(matches!((&shell, &hal), (Err(DeviceError::Refused(_)), Err(DeviceError::Refused(_)))), "{hal:?}");
        }
    });
}

#[test]
#[ignore = "needs LinuxCNC, and root for its namespaces"]
fn linuxcnc_refuses_a_turning_spindle_and_a_subroutine_of_another_set() {
    in_namespaces(|| {
        let mut rig = Rig::start();
        let digitize = call("digitize", "D2 E1 F1 H1 M1000 Q-220 R2");
        let mut refusal = |before: &str| {
            let message = rig.operator.run(&format!("G53 G0 X0 Y0 Z-362\n{before}\n{digitize}"));
            assert_eq!(rig.operator.machine.position_mm().unwrap(), [0.0, 0.0, -362.0]);
            message
        };
        assert_eq!(refusal("T1 M6\nG53 X0 Y0 Z-362\nS3000 M3"), "3136 SPINDLE IS TURNING");
        assert_eq!(rig.pin("spindle.0.on"), 0.0);

        let folder = rig.operator.folder.path().to_owned();
        for file in ["omm_visit.ngc", "omm_legs.ngc", "omm_prepare.ngc"] {
            let own = fs::read(folder.join(file)).unwrap();
            fs::copy(in_repository("tests/released/cycles-1/linuxcnc").join(file), folder.join(file)).unwrap();
            assert_eq!(rig.operator.run(&digitize), "3155 CYCLES OF ANOTHER SET", "{file}");
            assert_eq!(rig.operator.machine.position_mm().unwrap(), [0.0, 0.0, -362.0]);
            fs::write(folder.join(file), own).unwrap();
        }
    });
}
