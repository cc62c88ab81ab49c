//! LinuxCNC's o-word subroutines.

use crate::{
    alarms::{AlarmText, alarm_texts},
    checks::{Moment, rules_at, wrapper_checks},
    dialect::{Dialect, Inexpressible, Program, kernel, part, plain_words},
    expression::Notation,
};
use omm_schemas::{Alarm, CycleSet, declaration::*};

const KERNEL: &[(&str, &str)] = kernel!("linuxcnc":
    "omm.hal", "omm_arguments.ngc", "omm_ask.ngc", "omm_change.ngc", "omm_check.ngc", "omm_finish.ngc",
    "omm_guarded.ngc", "omm_legs.ngc", "omm_modes.ngc", "omm_offset.ngc", "omm_prepare.ngc", "omm_put.ngc",
    "omm_site.ngc", "omm_start.ngc", "omm_visit.ngc",
);
/// The line of the kernel that the alarms' texts follow.
const ALARM_TEXTS: &str = "    ; The texts of the alarms.\n";
/// The line of the kernel that takes the arguments.
const EACH_ARGUMENT: &str = "  ; Each argument.\n";
const LETTERS: &str = "ABCDEFHKMQRSTUVWXYZ";
const ABSENT: &str = "#<_omm_none>";
/// The analog input with the first result, and the slot of the first own argument.
const FIRST_RESULT: usize = 25;
const FIRST_OWN_ARGUMENT: usize = 10;
/// The PC reads seven digits of a pin.
const MAX_WHOLE: f64 = 9_999_999.0;
const MAX_LINE_LENGTH: usize = 250;
/// The hand-written parts number their o-words below this.
const FIRST_LABEL: u32 = 100;

pub(crate) fn programs(cycles: &[&CycleDeclaration], set: CycleSet) -> Result<Vec<Program>, Inexpressible> {
    let mut programs = kernel_for(cycles);
    let kernel_text: String = programs.iter().map(|program| program.text.as_str()).collect();
    for cycle in cycles {
        let inexpressible = |cause| Inexpressible { dialect: Dialect::Linuxcnc, cycle: cycle.number, cause };
        if let Some(result) = cycle.results.iter().find(|result| kernel_text.contains(&result_variable(result))) {
            let taken = result_variable(result);
            return Err(inexpressible(format!(
                "the cycles use {taken} themselves. Give the result another `variable`"
            )));
        }
        for (name, text) in Wrapper::write(cycle, set) {
            let file_name = format!("omm_{name}.ngc");
            if programs.iter().any(|program| program.file_name == file_name) {
                return Err(inexpressible(format!("the subroutine omm_{name} is taken. Choose another name")));
            }
            if let Some(line) = text.lines().find(|line| line.len() > MAX_LINE_LENGTH) {
                let cause =
                    format!("a line has at most {MAX_LINE_LENGTH} characters. Simplify the formula of {}", line.trim());
                return Err(inexpressible(cause));
            }
            programs.push(Program { file_name, text, is_kernel: false });
        }
    }
    Ok(programs)
}

fn kernel_for(cycles: &[&CycleDeclaration]) -> Vec<Program> {
    let raise = |alarm: Alarm, also: String, text: &str| {
        format!("  o4 elseif [[#<_omm_alarm> EQ {}]{also}]\n    (ABORT, {} {text})\n", alarm.0, alarm.number())
    };
    let refused = |letter| raise(Alarm::argument(letter), String::new(), &format!("{letter} REFUSED - SEE PC"));
    let declared = |AlarmText { alarm, text, only_in }| {
        raise(alarm, only_in.map(|cycle| format!(" AND [#<_omm_cycle> EQ {cycle}]")).unwrap_or_default(), text)
    };
    let table: String = LETTERS.chars().map(refused).chain(alarm_texts(cycles).into_iter().map(declared)).collect();
    let take = |(label, letter): (u32, char)| {
        let (given, taken) = (format!("#<_omm_{}>", letter.to_ascii_lowercase()), variable(letter));
        format!(
            "  {taken} = {ABSENT}\n  o{label} if [EXISTS[{given}]]\n    {taken} = {given}\n  o{label} endif\n  {given} = {ABSENT}\n"
        )
    };
    let arguments: String = (1..).zip(LETTERS.chars()).map(take).collect();
    let fill = |&(name, text): &(&str, &str)| Program {
        file_name: name.to_owned(),
        text: text.replace(ALARM_TEXTS, &table).replace(EACH_ARGUMENT, &arguments),
        is_kernel: true,
    };
    KERNEL.iter().map(fill).collect()
}

fn variable(letter: char) -> String {
    format!("#<_omm_arg_{}>", letter.to_ascii_lowercase())
}

fn result_variable(result: &DeclaredResult) -> String {
    format!("#<_omm_{}>", result.variable)
}

/// As the kernel numbers them.
fn instrument_code(instrument: Instrument) -> u32 {
    match instrument {
        Instrument::BallBar => 0,
        Instrument::PointSensor => 1,
        Instrument::Scanner => 2,
        Instrument::Probe => 3,
        Instrument::Camera => 4,
    }
}

struct Wrapper<'a> {
    cycle: &'a CycleDeclaration,
    set: CycleSet,
    /// The subroutine's body, without its indent.
    lines: Vec<String>,
    next_label: u32,
}

impl<'a> Wrapper<'a> {
    /// The text of each subroutine, by its name.
    fn write(cycle: &'a CycleDeclaration, set: CycleSet) -> Vec<(&'a str, String)> {
        let mut wrapper = Self { cycle, set, lines: Vec::new(), next_label: FIRST_LABEL };
        let [needed, others] = crate::manual::letters(cycle).map(|letters| letters.to_lowercase());
        let mut heading = vec![
            format!("{}. {}", plain_words(&cycle.title), plain_words(&cycle.start)),
            format!("Set each argument as #<_omm_LETTER> before the call. Needed: {needed}. Others: {others}."),
        ];
        wrapper.push("o<omm_arguments> call");
        wrapper.skip_in_preview(&cycle.name);
        wrapper.take_arguments();
        wrapper.prepare();
        wrapper.run();
        let mut subroutines = Vec::new();
        let mut name = cycle.name.as_str();
        if let Motion::Recording(end) = &cycle.motion {
            subroutines.push((name, wrapper.subroutine(name, &heading)));
            heading = vec![format!("Ends the recording that omm_{name} began. Nothing moves.")];
            name = &end.name;
            wrapper.end_recording(end);
        }
        wrapper.read_results();
        wrapper.check_rules(Moment::WithResults);
        heading.push(format!("Results: {}.", cycle.results.iter().map(result_variable).collect::<Vec<_>>().join(", ")));
        subroutines.push((name, wrapper.subroutine(name, &heading)));
        subroutines
    }

    fn subroutine(&mut self, name: &str, heading: &[String]) -> String {
        let comments: String = heading.iter().map(|line| format!("; {line}\n")).collect();
        let body: String = std::mem::take(&mut self.lines).iter().map(|line| format!("  {line}\n")).collect();
        format!("{comments}o<omm_{name}> sub\n{body}o<omm_{name}> endsub\nM2\n")
    }

    fn push(&mut self, lines: impl AsRef<str>) {
        self.lines.extend(lines.as_ref().lines().map(str::to_owned));
    }

    fn only_if(&mut self, condition: &str, lines: &str) {
        let label = self.next_label;
        self.next_label += 1;
        self.push(format!("o{label} if [{condition}]\n  {}\no{label} endif", lines.replace('\n', "\n  ")));
    }

    fn raise_if(&mut self, condition: &str, alarm: Alarm, text: &str) {
        self.only_if(condition, &format!("(ABORT, {} {text})", alarm.number()));
    }

    fn formula(&self, expression: &Expression) -> String {
        let operand = |operand: &Operand, _| match operand {
            // Formulas count an absent argument as 0.
            Operand::Argument(letter) if self.cycle.argument(*letter).is_some_and(Argument::may_be_absent) => {
                format!("[{0} * [{0} NE {ABSENT}]]", variable(*letter))
            }
            Operand::Argument(letter) => variable(*letter),
            Operand::StartZ => "#<_omm_start_z>".into(),
            Operand::Result(name) => {
                self.cycle.results.iter().find(|result| result.name == *name).map(result_variable).unwrap_or_default()
            }
        };
        Notation { operand: &operand, argument: &variable, absent: ABSENT, space: " " }.write(expression)
    }

    fn assign(&mut self, local: &str, formula: &Formula) {
        self.push(format!("#<{local}> = [{}]", self.formula(&formula.0)));
    }

    fn check_rules(&mut self, moment: Moment) {
        for rule in rules_at(self.cycle, moment) {
            self.raise_if(&self.formula(&rule.alarm_if.0), rule.alarm, &rule.text);
        }
    }

    fn skip_in_preview(&mut self, name: &str) {
        let zeros: String =
            self.cycle.results.iter().map(|result| format!("{} = 0\n", result_variable(result))).collect();
        self.push("; A preview has no PC to answer it.");
        self.only_if("#<_task> EQ 0", &format!("{zeros}o<omm_{name}> return"));
    }

    fn take_arguments(&mut self) {
        let bare = |operand: &Operand, _| {
            if let Operand::Argument(letter) = operand { variable(*letter) } else { String::new() }
        };
        let notation = Notation { operand: &bare, argument: &variable, absent: ABSENT, space: " " };
        for argument in &self.cycle.arguments {
            let taken = variable(argument.letter);
            if let Some(default) = argument.default {
                self.only_if(&format!("{taken} EQ {ABSENT}"), &format!("{taken} = {default}"));
            }
            let max = argument.max.or(argument.whole.then_some(MAX_WHOLE));
            for check in wrapper_checks(&Argument { max, ..argument.clone() }, false) {
                self.raise_if(&notation.write(&check.alarm_if), check.alarm, &check.text);
            }
        }
        self.check_rules(Moment::AtCall);
        if matches!(self.cycle.motion, Motion::Recording(_)) {
            self.push(part!("linuxcnc/parts/recording_modes.ngc"));
        }
    }

    /// Has the kernel check the machine's state and the common arguments, and offers the cycle's own to the PC.
    fn prepare(&mut self) {
        let cycle = self.cycle;
        for (letter, value) in [('K', "0"), ('M', "1"), ('Q', "#<_abs_z>"), ('W', "0"), ('Z', "0")] {
            if cycle.argument(letter).is_none() {
                self.push(format!("{} = {value}", variable(letter)));
            }
        }
        let instrument = instrument_code(cycle.instrument);
        let tools = match cycle.motion.legs().and_then(|legs| legs.tool_change.as_ref()) {
            None => format!("[{instrument}] [0] [0]"),
            Some(change) => {
                let tool = variable(change.tool);
                self.push(format!("#<instrument> = {instrument}"));
                if change.together_margin_mm.is_some() {
                    self.only_if(&format!("{tool} EQ {ABSENT}"), "; The probe is in as well.\n#<instrument> = 3");
                }
                format!("[#<instrument>] [{}] [{tool}]", instrument_code(change.instrument))
            }
        };
        self.push(format!("#<_omm_set> = 0\no<omm_prepare> call [{}] {tools}", self.set.0));
        self.raise_if(&format!("#<_omm_set> NE {}", self.set.0), Alarm::OTHER_SET, &Alarm::OTHER_SET.text());
        self.check_rules(Moment::WithStart);
        let added = ["#5220", "#<_abs_x> - #<_x>", "#<_abs_y> - #<_y>", "#<_abs_z> - #<_z>"];
        for (slot, letter) in (FIRST_OWN_ARGUMENT..).zip(cycle.own_letters()) {
            let value = WORK_OFFSET_LETTERS.find(letter).map_or_else(|| variable(letter), |index| added[index].into());
            self.push(format!("o<omm_put> call [{slot}] [{value}]"));
        }
    }

    fn run(&mut self) {
        let cycle = self.cycle;
        let has_bar = cycle.instrument == Instrument::BallBar;
        if has_bar {
            self.push("G4 P[#<_omm_settle_ms> / 1000]");
        }
        let may_turn = matches!(cycle.motion, Motion::Recording(_));
        let start = format!("o<omm_start> call [{}] [{}] [{}]", cycle.number, u8::from(may_turn), u8::from(has_bar));
        match &cycle.motion {
            Motion::Raster(raster) => {
                self.assign("columns", &raster.columns);
                self.assign("rows", &raster.rows);
                self.assign("pitch_x", &raster.pitch_mm[0]);
                self.assign("pitch_y", &raster.pitch_mm[1]);
                self.assign("readings", &raster.readings);
                self.push(format!("#<cycle> = {}", cycle.number));
                self.push(part!("linuxcnc/parts/raster.ngc"));
            }
            Motion::Stations(stations) => self.visit_stations(stations, &start),
            Motion::Legs(legs) => {
                self.push(start);
                self.run_legs(legs);
                self.push("o<omm_finish> call");
            }
            Motion::AtRest => {
                self.push(format!("{start}\n#<_omm_retract> = 0"));
                self.only_if("#<_omm_alarm> EQ 0", "o<omm_ask> call [5]");
                self.push("o<omm_finish> call");
            }
            Motion::Recording(_) => {
                self.push(format!("{start}\n#<_omm_retract> = 0"));
                self.only_if("#<_omm_alarm> NE 0", "o<omm_finish> call");
                self.push("#<_omm_recording> = 1\nG#<_omm_old_feed_mode>");
            }
        }
    }

    fn visit_stations(&mut self, stations: &StationMotion, start: &str) {
        self.assign("sideways", &stations.sideways_mm);
        self.assign("readings", &stations.readings);
        let Some(second) = &stations.second else {
            return self.push(format!(
                "{start}\no<omm_visit> call [0] [0] [0] [#<sideways>] [#<readings>]\no<omm_finish> call"
            ));
        };
        for (local, offset_mm) in ["second_x", "second_y", "second_z"].into_iter().zip(&second.offset_mm) {
            self.assign(local, offset_mm);
        }
        self.assign("visits", &second.visits);
        self.push(format!("#<cycle> = {}", self.cycle.number));
        self.push(part!("linuxcnc/parts/to_and_fro.ngc"));
    }

    fn run_legs(&mut self, legs: &LegMotion) {
        let change = legs.tool_change.as_ref();
        let mut limit = |local: &str, formula: Option<&Formula>| {
            formula.map_or("0".into(), |formula| {
                self.assign(local, formula);
                format!("#<{local}>")
            })
        };
        let [size_x, size_y] = [("size_x", 0), ("size_y", 1)]
            .map(|(local, axis)| limit(local, legs.size_mm.as_ref().map(|size_mm| &size_mm[axis])));
        let margin = limit("margin", Some(&legs.margin_mm));
        let other_floor = limit("other_floor", change.map(|change| &change.floor_mm));
        let offsets = limit("offsets", legs.offsets.as_ref().map(|offsets| &offsets.count));
        let rise = limit("rise", change.and_then(|change| change.rise_mm.as_ref()));
        match &legs.floor_mm {
            Some(floor_mm) => self.assign("floor", floor_mm),
            None => self.push("#<floor> = [#<_omm_start_z> - #<_omm_arg_k>]"),
        }
        self.push(format!("#<probe_in> = {}", u8::from(self.cycle.instrument == Instrument::Probe)));
        if let Some(ToolChangeLimits { tool, together_margin_mm: Some(margin_mm), .. }) = change {
            let together = format!("{} EQ {ABSENT}", variable(*tool));
            self.push("; With both in the spindle one floor serves both, and every move down is guarded.");
            self.only_if(&together, &format!("#<probe_in> = 1\n{margin} = [{}]", self.formula(&margin_mm.0)));
            self.only_if(
                &format!("[{together}] AND [{other_floor} LT #<floor>]"),
                &format!("#<floor> = {other_floor}"),
            );
        }
        let first_offset = legs.offsets.as_ref().map_or(ABSENT.into(), |offsets| variable(offsets.first));
        let tool = change.map_or(ABSENT.into(), |change| variable(change.tool));
        let turning_z = if legs.turns { "#<_omm_start_z>" } else { ABSENT };
        self.push(format!(
            "o<omm_legs> call [{size_x}] [{size_y}] [{margin}] [{other_floor}] [{first_offset}] [{offsets}] [{tool}] \
             [#<probe_in>] [#<floor>] [{turning_z}] [{rise}]"
        ));
    }

    fn end_recording(&mut self, end: &RecordingEnd) {
        self.skip_in_preview(&end.name);
        self.only_if("EXISTS[#<_omm_recording>] EQ 0", "#<_omm_recording> = 0");
        let text = format!("NO OMM_{} BEFORE OMM_{}", self.cycle.name, end.name).to_uppercase();
        self.raise_if("#<_omm_recording> EQ 0", Alarm::RUN_LOST, &text);
        self.push(part!("linuxcnc/parts/end_recording.ngc"));
    }

    fn read_results(&mut self) {
        for (input, result) in (FIRST_RESULT..).zip(&self.cycle.results) {
            self.push(format!("M66 E{input} L0\n{} = #5399", result_variable(result)));
            if let Some(absent) = &result.absent_if {
                self.only_if(&self.formula(&absent.0), &format!("{} = -1", result_variable(result)));
            }
        }
    }
}
