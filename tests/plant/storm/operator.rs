//! A machine's operator, who runs the same programs over and over.

use super::host::CELL;
use crate::support::*;
use omm_cell_link::*;
use omm_node::Endpoint;
use std::{
    fs,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    thread::JoinHandle,
};

pub const POINTS: u32 = 11 * 6;
const CORNER: &str = "G01 X10. F1000.\nY10.";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Work {
    Points,
    Holes,
    Blanks,
    Paths,
}

impl Work {
    pub fn nodes(self) -> &'static [&'static str] {
        match self {
            Self::Points => &["cnc", "ch-sensor", "calibration", "digitizing", "inspection", "storage", "monitor"],
            Self::Holes => &["cnc", "camera", "autofocus"],
            Self::Blanks => &["cnc", "laser-scanner", "blank-detection"],
            Self::Paths => &["lbb", "contour"],
        }
    }

    pub fn cell_settings(self) -> &'static str {
        match self {
            Self::Holes => "camera_beside = true",
            Self::Paths => SOCKETS,
            _ => "",
        }
    }

    pub fn equip(self, directory: &Path) {
        const DRIVER: &str = "driver = 'virtual'\nOLD_ADDRESS";
        match self {
            Self::Points => replace_node(directory, "digitizing", &format!("[nodes.monitor]\n{INSPECTION}")),
            Self::Holes => add_camera(directory, DRIVER, ""),
            Self::Blanks => add_scanner(directory, DRIVER, ""),
            Self::Paths => {
                add_ball_bar(directory, &format!("{DRIVER}\nbars = 3"));
                fs::write(directory.join("programs/7.nc"), format!("{CORNER}\nM30")).unwrap();
            }
        }
    }

    /// One cycle after another, up to the first alarm.
    fn shift(self, bench: &mut Bench) -> Option<()> {
        match self {
            Self::Points => {
                bench.run(CALIBRATE)?;
                bench.run(&format!("{APPROACH}\nG65 P1120 D10. E5. F1. H1. M3000. Q-220. R2. Z100."))
            }
            Self::Holes => {
                bench.control.call(PlaceDrilled { part: tube() }).unwrap();
                bench.run(&calibrate_camera())?;
                bench.run(&format!("{OVER_THE_TUBE}\nG65 P1140 D0.5 U6. K10. M3000. Q-220."))
            }
            Self::Blanks => {
                let (size_mm, top_centre_mm) = ([30.0, 20.0, 40.0], [0.0, 0.0, -620.0]);
                let pieces = vec![Piece { size_mm, top_centre_mm, angle_deg: 5.0, round: false, dark: false }];
                bench.control.call(PlaceStock { pieces }).unwrap();
                let start = "G90 G53 Z-220.\nT91 M06\nG53";
                bench.run(&format!(
                    "{start} X-550. Y-250.\nG53 Z-297.5\nG65 P1131 A-550. B-250. C-570. D25. M1500. Q-220."
                ))?;
                bench.run(&format!("{start} X-25. Y-20.\nG53 Z-360.\nG65 P1130 C-660. D50. E40. K40. M2000. Q-220."))
            }
            Self::Paths => {
                let start = "G90 G53 Z-260.\nG53 X100. Y50.\nG10 L2 P2 X100. Y50. Z-260.\nG55";
                for bar in 0..3 {
                    bench.seat(bar, Seat::Fixture);
                    bench.run(&format!("{start}\nG65 P1150 A0 U{}.", bar + 1))?;
                }
                for (from, to) in [(0, 1), (1, 2), (2, 0)] {
                    bench.seat(0, Seat::Between(from, to));
                    bench.run(&format!("G65 P1150 A{}{}.", from + 1, to + 1))?;
                }
                (0..3).for_each(|bar| bench.seat(bar, Seat::Spindle(bar)));
                bench.run("G65 P1151 Q-260.")?;
                bench.run(&format!("{start}\nG65 P1152 B7. T0.5\n{CORNER}\nG65 P1153"))
            }
        }
    }
}

#[derive(Default)]
struct Tally {
    moves: AtomicU64,
    programs: AtomicU64,
    is_over: AtomicBool,
}

struct Bench {
    work: Work,
    control: CellClient,
    tally: Arc<Tally>,
    completed: usize,
    alarms: Vec<u16>,
}

impl Bench {
    fn seat(&mut self, bar: usize, seat: Seat) {
        self.control.call(SeatBar { bar, seat }).unwrap();
    }

    fn run(&mut self, blocks: &str) -> Option<()> {
        self.control.call(StartProgram { text: format!("{blocks}\nM30") }).unwrap();
        let before = self.tally.moves.load(Relaxed);
        let panel = wait_for("the program's end", || {
            let panel = self.control.call(ReadPanel {}).unwrap();
            self.tally.moves.store(before + panel.moves, Relaxed);
            Some(panel).filter(|panel| panel.state != RunState::Running)
        });
        self.tally.programs.fetch_add(1, Relaxed);
        // An interferometer's stream cannot be taken up. All else must go on.
        match (self.work, &panel.state, panel.position_mm[2]) {
            (_, RunState::Idle, _) => self.completed += 1,
            (Work::Paths, RunState::Alarm { number, .. }, -260.0) => self.alarms.push(3000 + number),
            (work, ..) => panic!("{work:?}: {panel:?}"),
        }
        (panel.state == RunState::Idle).then_some(())
    }
}

pub struct Operator {
    tally: Arc<Tally>,
    thread: JoinHandle<(usize, Vec<u16>)>,
}

impl Operator {
    pub fn start(host: &'static str, work: Work) -> Self {
        let tally = Arc::<Tally>::default();
        let control = CellClient::new(CELL.parse::<Endpoint>().unwrap().address());
        let mut bench = Bench { work, control, tally: tally.clone(), completed: 0, alarms: Vec::new() };
        let thread = std::thread::spawn(move || {
            let namespace = fs::File::open(format!("/run/netns/{host}")).unwrap();
            nix::sched::setns(std::os::fd::AsRawFd::as_raw_fd(&namespace), nix::sched::CloneFlags::CLONE_NEWNET)
                .unwrap();
            while !bench.tally.is_over.load(Relaxed) {
                work.shift(&mut bench);
            }
            // Whatever the last fault left behind, the next shift must be whole.
            assert!(work.shift(&mut bench).is_some(), "{work:?}: {:?}", bench.alarms);
            (bench.completed, bench.alarms)
        });
        Self { tally, thread }
    }

    fn wait_for_more(&self, counter: &AtomicU64, more: u64) {
        let target = counter.load(Relaxed) + more;
        wait_for("the machine to go on", || {
            assert!(!self.thread.is_finished(), "the operator has given up");
            (counter.load(Relaxed) >= target).then_some(())
        });
    }

    pub fn wait_for_moves(&self, count: u64) {
        self.wait_for_more(&self.tally.moves, count);
    }

    /// From its start to its end.
    pub fn wait_for_a_program(&self) {
        self.wait_for_more(&self.tally.programs, 2);
    }

    /// How many cycles were completed, and the alarms of the others.
    pub fn finish(self) -> (usize, Vec<u16>) {
        self.tally.is_over.store(true, Relaxed);
        self.thread.join().unwrap()
    }
}
