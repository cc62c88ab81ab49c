//! What a FANUC control and its operator can do to a cycle, beyond the limits that every dialect shares.

use super::*;
use crate::support::{released_tape, tape_in};
use omm_cell_link::{Piece, RunState};
use omm_virtual_cell::{ProbeFault, ToolChange};

const PROBED_BLANK: &str = "G65 P1130 C-600. D50. E50. K5. M1000. Q-220. T92. S200.";
const HOLES: &str = "T92 M06\nG65 P1140 D0.5 U6. K30. M1000. Q-220.";
const UP: [f64; 6] = [11.0, 0.0, 0.0, 0.0, SAFETY_Z_MM, 0.0];
const CHANGE_TOOL: [f64; 6] = [16.0, 0.0, 0.0, 0.0, 0.0, 0.0];

/// Has these legs run, each as #108 to #113.
fn planning(legs: &[[f64; 6]]) -> impl FnMut(&[Option<f64>]) -> Option<[f64; 8]> {
    move |variables| {
        let leg = legs.get(variables[3]? as usize).filter(|_| variables[0] != Some(1.0));
        let [step, number, x, y, z, angle_deg] = leg.copied().unwrap_or_default();
        Some([variables[1]?, 0.0, step, number, x, y, z, angle_deg])
    }
}

/// The cycles as a site with this `[cycles]` exports them.
fn tape_of(cycles: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    export(folder.path(), cycles).json();
    tape_in(folder.path())
}

fn export(folder: &std::path::Path, cycles: &str) -> crate::support::Finished {
    let bus = omm_node::Endpoint::free().unwrap();
    let site = format!("site = 'a'\nmachine = 'b'\nbus.listen = '{bus}'\n[nodes.storage]\n[cycles]\n{cycles}");
    std::fs::write(folder.join("site.toml"), site).unwrap();
    omm(folder, &["cycles", "export", "--json", "--control", "fanuc", "--out", "."])
}

#[test]
fn the_spindle_stands_before_the_first_move_even_if_the_pc_cannot_tell_that_it_turns() {
    let spun = |tape: &str| {
        let panel = run(&mut cell(tape, 100), &format!("S3000 M03\nG65 {DIGITIZE}"), proposing([0.0; 3]));
        assert_eq!(panel.state, RunState::Idle);
        panel.moves_with_spindle_on
    };
    assert!(spun(&TAPE) == 0 && spun(&released_tape()) > 0);
}

#[test]
fn after_a_jog_the_cycle_makes_no_move_but_up() {
    let jogged = |tape: &str, call: &str, by_mm: [f64; 3], is_planned: bool| {
        let mut cell = cell(tape, 100);
        let (mut corrections, mut legs) = (proposing([0.0; 3]), planning(&[UP]));
        cell.start_program(&format!("{call}\nM30")).unwrap();
        let mut jog = Some(by_mm);
        while cell.is_running() {
            if cell.poll_flag(100, 1.0).unwrap() {
                let variables = cell.read_variables(100, 44).unwrap();
                if let Some(by_mm) = jog.take_if(|_| variables[0] != Some(1.0)) {
                    cell.jog(by_mm);
                }
                let reply = if is_planned { legs(&variables).map(Vec::from) } else { None };
                answer(&mut cell, &reply.or(corrections(&variables).map(Vec::from)).unwrap());
            }
        }
        cell.panel()
    };
    let digitize = format!("G65 {DIGITIZE}");
    for (call, is_planned) in [(digitize.as_str(), false), (PROBED_BLANK, true)] {
        for (by_mm, end_mm) in [([80.0, 0.0, 50.0], [80.0, 0.0, SAFETY_Z_MM]), ([0.0, 0.0, 262.0], [0.0, 0.0, -100.0])]
        {
            let panel = jogged(&TAPE, call, by_mm, is_planned);
            assert_eq!((alarm_of(&panel).0, panel.position_mm), (143, end_mm), "{call}");
        }
    }
    // Version 1 comes back in one slanting move, and goes on.
    assert_eq!(jogged(&released_tape(), &digitize, [80.0, 0.0, 50.0], false).state, RunState::Idle);
}

#[test]
fn a_tool_change_that_takes_up_the_length_ends_in_its_alarm_where_it_left_the_spindle() {
    let end_z_mm = |tape: &str| {
        let tool_change_mm = ToolChange { x: Some(-500.0), y: None, z: Some(0.0) };
        let settings = CellSettings { tool_change_mm, tool_change_takes_up_length: true, ..Default::default() };
        let panel = run(&mut cell_with(tape, settings), PROBED_BLANK, planning(&[UP, CHANGE_TOOL]));
        assert_eq!(alarm_of(&panel).0, 134);
        panel.position_mm[2]
    };
    assert_eq!([end_z_mm(&TAPE), end_z_mm(&released_tape())], [0.0, SAFETY_Z_MM]);
}

#[test]
fn the_ballbar_check_waits_for_its_crossing_where_g53_does_not_stop_the_look_ahead() {
    let tape = tape_of("barrier = 'G31'");
    let checked = |tape: &str| {
        let settings = CellSettings { g53_stops_look_ahead: false, ..Default::default() };
        run(&mut cell_with(tape, settings), &format!("G65 {}", BALLBAR.replace("A100.", "A-100.")), proposing([0.0; 3]))
    };
    assert_eq!(checked(&tape).state, RunState::Idle);
    let without_it = tape.replace("G53 X#146 Y#147\nG31(BARRIER)\nN20", "G53 X#146 Y#147\nN20");
    assert!(without_it != tape && checked(&without_it).state != RunState::Idle);
}

#[test]
fn a_probe_that_is_stuck_or_asleep_or_a_clamped_axis_is_found_out() {
    let down = [[14.0, 0.0, -200.0, 0.0, -380.0, 0.0]];
    let beside_the_part = format!("G53 Z-220.\nG53 X-200.\nG53 Z-362.\n{HOLES}");
    let stuck = CellSettings { probe_fault: Some(ProbeFault::Stuck), ..Default::default() };
    let panel = run(&mut cell_with(&TAPE, stuck), &beside_the_part, planning(&down));
    assert_eq!((alarm_of(&panel).0, panel.lowest_z_mm), (187, -362.0));

    let mut asleep = cell_with(
        &tape_of("probe_ready_input = 4"),
        CellSettings { probe_m_codes: Some([70, 71]), ..Default::default() },
    );
    let panel = run(&mut asleep, &beside_the_part, planning(&down));
    assert_eq!((alarm_of(&panel).0, panel.lowest_z_mm), (187, -362.0));

    let mut clamped = cell_with(&TAPE, CellSettings { rotary_clamp: true, ..Default::default() });
    let panel = run(&mut clamped, &beside_the_part, planning(&[[18.0, 0.0, 0.0, 0.0, 0.0, 30.0]]));
    assert_eq!(alarm_of(&panel), (144, "ROTARY AXIS NOT AT ANGLE"));
}

#[test]
fn a_probe_makers_program_switches_the_probe_on_after_the_tool_change_and_off_at_the_end() {
    let tape = tape_of(
        "variable_base = 150\nblocks = { orient = ['M19'], probe_on = ['G65 P9832'], probe_off = ['G65 P9833'] }",
    );
    // Like Renishaw's, these work in #100 to #149.
    let makers = "O9832\n#100=#4120\n#149=7\n#600=#4120\nM70\nM99\nO9833\n#601=#5023\nM71\nM99\n";
    let mut cell = cell_with(&(tape + makers), CellSettings { probe_m_codes: Some([70, 71]), ..Default::default() });
    let wall =
        Piece { size_mm: [20.0; 3], top_centre_mm: [-20.0, 0.0, -500.0], angle_deg: 0.0, round: false, dark: false };
    run(&mut cell, "G53 Z-220.\nG53 X-20.", silent);
    cell.place_stock(&[wall]).unwrap();
    let legs = [CHANGE_TOOL, [14.0, 0.0, -20.0, 0.0, -320.0, 0.0]];
    let (mut pc, call) = (planning(&legs), PROBED_BLANK.replace("C-600.", "C-560."));
    cell.start_program(&format!("{call}\nM30")).unwrap();
    while cell.is_running() {
        if cell.poll_flag(150, 1.0).unwrap() {
            let reply = pc(&cell.read_variables(150, 44).unwrap()).unwrap();
            cell.write_variables(154, &[&[1.0, 1.0], &reply[..]].concat()).unwrap();
            cell.write_variables(150, &[0.0]).unwrap();
        }
    }
    assert_eq!(alarm_of(&cell.panel()), (172, "PROBE HIT AN OBSTACLE"));
    assert_eq!(cell.read_variables(600, 2).unwrap(), [92.0, SAFETY_Z_MM].map(Some));
}

#[test]
fn site_blocks_that_could_move_or_spoil_the_cycles_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for block in ["G00 Z-500.", "M03", "M06", "M30", "M19 Z-5.", "#100=1", "M19 (X", "M19\\nG00 Z0.", ""] {
        export(folder.path(), &format!("blocks.orient = [\"{block}\"]")).assert_fails(2, &["blocks.orient"]);
    }
    for block in ["G04 P0.5", "o<wake> call"] {
        export(folder.path(), &format!("blocks.probe_on = ['{block}']")).assert_fails(2, &["another dialect"]);
    }
    export(folder.path(), "blocks.probe_on = ['G65 P9832']").assert_fails(2, &["variable_base"]);
    export(folder.path(), "blocks.probe_on = ['G65 P1120']").assert_fails(2, &["program_base"]);
}

#[test]
fn each_offset_keeps_its_blanks_angle_through_m30_and_other_cycles_until_the_offset_changes() {
    let mut cell = cell(&TAPE, 100);
    let offsets = [UP, [17.0, 2.0, 100.0, 50.0, -220.0, 30.0], [17.0, 3.0, -100.0, 0.0, -220.0, -90.0]];
    let found = run(&mut cell, "G65 P1130 C-600. D50. E50. K5. M1000. Q-220. B2. U2.", planning(&offsets));
    assert_eq!(found.state, RunState::Idle);
    run(&mut cell, &format!("{APPROACH}\nG65 {DIGITIZE}"), proposing([0.0; 3]));

    let mut cut = |blocks: &str| run(&mut cell, &format!("{blocks}\nG65 P1133\nG00 X10. Y0.\nG69"), silent);
    assert_eq!(cut("G55").position_mm, [108.66, 55.0, SAFETY_Z_MM]);
    assert_eq!(cut("G56").position_mm, [-100.0, -10.0, SAFETY_Z_MM]);
    for (blocks, alarm) in [("G54", 139), ("G55 G18", 131), ("G17 G10 L2 P2 X100.01\nG55", 139)] {
        let panel = cut(blocks);
        assert_eq!((alarm_of(&panel).0, panel.moves), (alarm, 0), "{blocks}");
    }
}

#[test]
fn another_programs_retained_variables_are_not_overwritten_with_angles() {
    let mut cell = cell(&TAPE, 100);
    let panel = run(&mut cell, "#540=12.5\nG65 P1130 C-600. D50. E50. K5. M1000. Q-220. B2.", silent);
    assert_eq!((alarm_of(&panel).0, panel.moves), (138, 0));
    assert_eq!(cell.read_variables(540, 1).unwrap(), [Some(12.5)]);
}

#[test]
fn the_programs_can_have_other_numbers_and_leave_the_shops_own_alone() {
    let tape = tape_of("program_base = 8120");
    let shops_own: String = (1120..=1153).map(|number| format!("O{number}\n#3000=1(A PART PROGRAM)\nM99\n")).collect();
    let mut cell = cell(&(shops_own + &tape), 100);
    let mut told = None;
    let panel = run(&mut cell, &format!("G65 {}", DIGITIZE.replace("P1120", "P8120")), |variables| {
        told = variables[2];
        proposing([0.0; 3])(variables)
    });
    assert_eq!((panel.state, told), (RunState::Idle, Some(1120.0)));
    let panel = run(&mut cell, &PROBED_BLANK.replace("P1130", "P8130"), planning(&[UP, CHANGE_TOOL]));
    assert_eq!(panel.state, RunState::Idle);
}

#[test]
fn one_program_of_another_set_stops_a_cycle_before_its_first_move() {
    let others = [released_tape(), tape_of("settle_ms = 301")];
    let programs = others.iter().flat_map(|tape| tape.split('%')).filter(|program| program.contains("(OMM"));
    let mut tried = 0;
    for program in programs {
        let number: u32 = program.trim()[1..5].parse().unwrap();
        let call = match number {
            1120 if program.contains("ANOTHER SET") => format!("G65 {DIGITIZE}"),
            1123..=1128 | 1132 | 1134 | 1135 => PROBED_BLANK.into(),
            _ => continue,
        };
        let mut library = Library::default();
        library.load(&TAPE).and_then(|_| library.load(program)).unwrap();
        let interpreter = Interpreter::new(library, CommonVariables::new(false));
        let settings = CellSettings { reference_mm: [0.0, 0.0, -300.0], ..Default::default() };
        let panel = run(&mut Cell::new(&settings, ".".as_ref(), interpreter).unwrap(), &call, silent);
        // The O1127 of version 1 raises what it does not know as 199.
        let alarm = if number == 1127 && !program.contains("ROLL CALL") { 199 } else { 155 };
        assert_eq!((alarm_of(&panel).0, panel.moves), (alarm, 0), "O{number}");
        tried += 1;
    }
    assert_eq!(tried, 16);
}
