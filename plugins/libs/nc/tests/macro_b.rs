//! Expected values follow the FANUC operator's manuals, or are closed forms.
#![allow(clippy::unwrap_used)]

use omm_nc::*;
use proptest::prelude::*;

struct Outcome {
    interpreter: Interpreter,
    moves: Vec<[f64; 3]>,
    stop: Option<Stop>,
}

impl Outcome {
    fn get(&self, number: u32) -> Value {
        self.interpreter.variable(number, &MachineState::default()).unwrap()
    }
}

/// A machine that begins each block, reads as far as it may, and only then arrives.
fn run_with(depth: usize, text: &str) -> Result<Outcome, NcError> {
    let mut library = Library::default();
    let main = library.load(text)?;
    let mut interpreter = Interpreter::new(library, CommonVariables::new(false));
    interpreter.start(main, [0.0; 3])?;
    let (mut look_ahead, mut machine) = (LookAhead::new(depth), MachineState::default());
    let (mut moves, mut current, mut stop) = (Vec::new(), None, None);
    for _ in 0..100_000 {
        current = current.or_else(|| look_ahead.begin_block());
        if look_ahead.can_read() {
            stop = look_ahead.read(&mut interpreter, &machine).err();
            if stop.is_some() {
                break;
            }
        } else if let Some(block) = current.take() {
            match block.action {
                Action::Move { to_mm, .. } | Action::Arc { to_mm, .. } => {
                    machine.position_mm = to_mm;
                    moves.push(to_mm);
                }
                Action::Dwell { seconds } => machine.time_s += seconds,
                Action::Nothing => {}
                Action::End => break,
            }
            look_ahead.finish_block(&block);
        }
    }
    Ok(Outcome { interpreter, moves, stop })
}

fn run(text: &str) -> Outcome {
    let outcome = run_with(1, text).unwrap();
    assert_eq!(outcome.stop, None);
    outcome
}

fn value_of(expression: &str) -> Value {
    run(&format!("#100={expression};M30")).get(100)
}

fn error_of(text: &str) -> String {
    run_with(1, text).map_or_else(|error| error.to_string(), |outcome| outcome.stop.unwrap().to_string())
}

#[test]
fn a_vacant_value_survives_a_copy_and_counts_as_zero_in_arithmetic() {
    assert_eq!(value_of("#1"), None);
    assert_eq!(value_of("#1+1"), Some(1.0));
    assert_eq!(value_of("#1*3"), Some(0.0));
    assert_eq!(value_of("#1+#1"), Some(0.0));
}

#[test]
fn only_eq_and_ne_tell_vacant_from_zero() {
    for (condition, holds) in [
        ("#1 EQ #0", true),
        ("#1 EQ 0", false),
        ("#1 NE 0", true),
        ("#1 GE 0", true),
        ("#1 LT 0", false),
        ("#1 GT #0", false),
    ] {
        assert_eq!(run(&format!("IF[{condition}] THEN #100=1;M30")).get(100).is_some(), holds, "{condition}");
    }
}

#[test]
fn a_vacant_address_word_is_dropped() {
    assert_eq!(run("G00 X7. Y1.;G01 X#1 Y5. F100.;X-#1 Y6.;M30").moves[1..], [[7.0, 5.0, 0.0], [7.0, 6.0, 0.0]]);
}

#[test]
fn a_length_without_a_point_counts_increments_and_a_variable_does_not() {
    assert_eq!(run("#1=10;G00 X10 Y10. Z#1;M30").moves, [[0.01, 10.0, 10.0]]);
    assert_eq!(run("G20 G00 X10000;M30").moves, [[25.4, 0.0, 0.0]]);
    let call = run("G65 P2 X10 D10 R2 Q-220.;M30;O2;#100=#24;#101=#7;#102=#18;#103=#17;M99");
    assert_eq!([100, 101, 102, 103].map(|n| call.get(n).unwrap()), [0.01, 10.0, 0.002, -220.0]);
    assert!(error_of("M3.;M30").contains("no decimal point"));
}

#[test]
fn address_words_round_to_the_increment() {
    // The manual's example: 1.235 + 2.346 out, but only 3.580 back.
    let outcome = run("#1=1.23451;#2=2.34551;G91 G00 X-#1;X-#2;X[#1+#2];X[ROUND[#1]];M30");
    assert_eq!(outcome.moves[2][0], -0.001);
    assert_eq!(outcome.moves[3][0], 1.234);
}

#[test]
fn functions_and_precedence() {
    for (expression, expected) in [
        ("2+3*4", 14.0),
        ("[2+3]*4", 20.0),
        ("10-4-3", 3.0),
        ("2*-3", -6.0),
        ("SIN[30]", 0.5),
        ("COS[60]", 0.5),
        ("TAN[45]", 1.0),
        ("ASIN[.5]", 30.0),
        ("ACOS[.5]", 60.0),
        ("ATAN[-1]/[-1]", 225.0),
        ("SQRT[2.25]", 1.5),
        ("ABS[-2]", 2.0),
        ("FIX[-1.2]", -1.0),
        ("FUP[-1.2]", -2.0),
        ("FUP[1.2]", 2.0),
        ("ROUND[1.5]", 2.0),
        ("LN[EXP[2]]", 2.0),
        ("BCD[25]", 37.0),
        ("BIN[37]", 25.0),
        ("12 AND 10", 8.0),
        ("12 OR 10", 14.0),
        ("12 XOR 10", 6.0),
        ("7 MOD 4", 3.0),
    ] {
        assert!((value_of(expression).unwrap() - expected).abs() < 1e-12, "{expression}");
    }
}

#[test]
fn every_letter_reaches_its_local() {
    let call = "G65 P2 A1. B2. C3. I4. J5. K6. D7. E8. F9. H11. M13. Q17. R18. S19. T20. U21. V22. W23. X24. Y25. Z26.";
    let outcome = run(&format!("{call};M30;O2;#33=1;WHILE[#33 LE 26] DO1;#[100+#33]=#[#33];#33=#33+1;END1;M99"));
    for local in 1..=26 {
        let given = ![10, 12, 14, 15, 16].contains(&local);
        assert_eq!(outcome.get(100 + local), given.then_some(f64::from(local)));
    }
}

#[test]
fn a_second_i_lands_on_d_and_the_later_word_wins() {
    assert_eq!(run("G65 P2 D5. I1. I2.;M30;O2;#100=#7;M99").get(100), Some(2.0));
    assert_eq!(run("G65 P2 I1. I2. D5.;M30;O2;#100=#7;M99").get(100), Some(5.0));
}

#[test]
fn g65_has_its_own_locals_and_m98_shares_them() {
    let outcome = run("#1=1;G65 P2 L3;#101=#1;M98 P20002;#102=#1;M30;O2;#1=#1+10;#100=#100+1;M99");
    assert_eq!([100, 101, 102].map(|n| outcome.get(n).unwrap()), [5.0, 1.0, 21.0]);
}

#[test]
fn loops_and_jumps() {
    let sum = "#100=0;#1=1;WHILE[#1 LE 100] DO1;#100=#100+#1;#1=#1+1;END1;M30";
    assert_eq!(run(sum).get(100), Some(5050.0));
    let out_of_a_loop = "DO1;#100=#100+1;IF[[#100 GE 3] AND [1 EQ 1]] GOTO 9;END1;#100=0;N9 M30";
    assert_eq!(run(out_of_a_loop).get(100), Some(3.0));
}

#[test]
fn statements_run_ahead_of_the_motion_by_the_depth() {
    let program = "G00 X1.;X2.;X3.;X4.;#100=#5021;#101=#5001;M30";
    for (depth, seen) in [(1, 3.0), (2, 2.0), (100, 0.0)] {
        let outcome = run_with(depth, program).unwrap();
        assert_eq!((outcome.get(100), outcome.get(101)), (Some(seen), Some(4.0)), "depth {depth}");
    }
}

#[test]
fn g53_g31_and_m00_are_barriers_and_a_dwell_is_not() {
    for (block, seen) in
        [("G53", 5.0), ("G31", 5.0), ("M00", 5.0), ("G91 G53", 0.0), ("G04 P500", 0.0), ("G10 L2 P2 X1.", 0.0)]
    {
        assert_eq!(run_with(100, &format!("G00 X5.;{block};#100=#5021;M30")).unwrap().get(100), Some(seen), "{block}");
    }
}

#[test]
fn an_alarm_is_raised_when_read_and_drops_the_moves_before_it() {
    let outcome = run_with(100, "G00 Z5.;#3000=140(No answer);M30").unwrap();
    assert_eq!(outcome.stop, Some(Stop::Alarm { number: 140, text: "No answer".into() }));
    assert!(outcome.moves.is_empty());
}

#[test]
fn offsets_and_tool_length_reach_machine_coordinates() {
    let outcome = run("G10 L2 P2 X100. Z-50.;#2003=20.;G55 G43 H3 G00 X1. Z2.;G53 Z0.;#100=#5241;#101=#4014;M30");
    assert_eq!(outcome.moves, [[101.0, 0.0, -28.0], [101.0, 0.0, 0.0]]);
    assert_eq!((outcome.get(100), outcome.get(101)), (Some(100.0), Some(55.0)));
}

#[test]
fn dwells_are_milliseconds_in_p_and_seconds_in_x() {
    assert_eq!(run("G04 P250;G04 X1.5;G53;#100=#3001;M30").get(100), Some(1750.0));
}

#[test]
fn what_a_control_refuses_is_refused_with_its_line() {
    for (text, cause) in [
        ("G00\n#1=[[[[[[1]]]]]]", "line 2: brackets nest"),
        ("#1=1/0", "division by zero"),
        ("#1=SQRT[-1]", "SQRT is not defined"),
        ("#150=1", "#150 does not exist"),
        ("#0=1", "#0 cannot be written"),
        ("#5021=1", "#5021 cannot be written"),
        ("GOTO 5", "no N5"),
        ("GOTO 5;DO1;N5 #1=1;END1", "enters a loop"),
        ("DO1;DO2;END1;END2", "innermost"),
        ("IF[1 EQ 1] THEN G00 X1.", "THEN and an assignment"),
        ("IF[#1] GOTO 1", "a condition needs"),
        ("O7\nG65 P7", "line 2 of O0007: calls nest more than 4"),
        ("G65 P99", "O0099 is not loaded"),
        ("G01 X1.", "needs a feed"),
        ("G41 G00 X1.", "under G41"),
        ("G92 X0.", "G92 is not supported"),
        ("G00 X1.", "ends without"),
        ("G00 (open", "not closed"),
        ("(nothing)", "no program"),
    ] {
        let error = error_of(text);
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn arguments_are_read_as_a_macro_receives_them() {
    assert_eq!(
        parse_arguments("d80 R2 Q-220.").unwrap().into_iter().collect::<Vec<_>>(),
        [('D', 80.0), ('Q', -220.0), ('R', 0.002)]
    );
    for text in ["D80. D81.", "G00 X1.", "D#1", "D80.;G00", "#1=2", "D"] {
        assert!(parse_arguments(text).is_err(), "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), cases: 3000, ..Default::default() })]

    #[test]
    fn any_text_runs_or_is_refused_at_a_line_that_it_has(tokens in prop::collection::vec(prop::sample::select(vec![
        "G00", "G01", "G04", "G10L2", "G43", "G53", "G65", "M98", "M99", "M30", "O1", "N1", "P1", "L2", "H", "X", "I", "F", "#", "1", "5223",
        "99999999", ".", "-", "*", "/", "[", "]", "=", "IF[#1EQ#0]", "GOTO1", "DO1", "END1", "BCD", "(", ")", "é", "\n", "\n", "\n",
    ]), 0..20)) {
        let text = tokens.concat();
        let error = match run_with(3, &text) {
            Err(error) | Ok(Outcome { stop: Some(Stop::Error(error)), .. }) => Some(error),
            Ok(_) => None,
        };
        prop_assert!(error.is_none_or(|error| (1..=text.lines().count().max(1)).contains(&error.line)));
    }
}
