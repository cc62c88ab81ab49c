//! FANUC's Custom Macro B.

use crate::{
    alarms::{AlarmText, alarm_texts},
    checks::{MAX_ALARM_LENGTH, Moment, rules_at, wrapper_checks},
    dialect::{Dialect, Inexpressible, Program, kernel, part, plain_words},
    expression::Notation,
};
use omm_schemas::{Alarm, CycleSet, declaration::*};

const KERNEL: &[(&str, &str)] = kernel!("fanuc":
    "O1123.nc", "O1124.nc", "O1125.nc", "O1126.nc", "O1127.nc", "O1128.nc", "O1132.nc", "O1133.nc", "O1134.nc", "O1135.nc",
);
/// The line of the kernel that the alarms' texts follow.
const ALARM_TEXTS: &str = "(THE TEXTS OF THE ALARMS)\n";
const FIRST_RESULT: usize = 113;
const FIRST_OWN_ARGUMENT: usize = 128;
const MAX_BRACKET_DEPTH: i32 = 5;
/// Of a constant.
const MAX_DIGITS: usize = 8;

pub(crate) fn programs(cycles: &[&CycleDeclaration], set: CycleSet) -> Result<Vec<Program>, Inexpressible> {
    let raise = |AlarmText { alarm, text, only_in }| match only_in {
        None => format!("IF[#107 EQ {0}] THEN #3000={0}({text})\n", alarm.0),
        Some(cycle) => format!("IF[[#107 EQ {0}] AND [#5 EQ {cycle}]] THEN #3000={0}({text})\n", alarm.0),
    };
    let of_arguments = ('A'..='Z').filter(|&letter| cycles.iter().any(|cycle| cycle.argument(letter).is_some()));
    let refused =
        |letter| format!("IF[#107 EQ {0}] THEN #3000={0}({letter} REFUSED - SEE PC)\n", Alarm::argument(letter).0);
    let table: String = of_arguments.map(refused).chain(alarm_texts(cycles).into_iter().map(raise)).collect();
    let fill = |&(name, text): &(&str, &str)| Program {
        file_name: name.to_owned(),
        text: text.replace(ALARM_TEXTS, &format!("{ALARM_TEXTS}{table}")),
        is_kernel: true,
    };
    let mut programs: Vec<Program> = KERNEL.iter().map(fill).collect();
    for cycle in cycles {
        let inexpressible = |cause| Inexpressible { dialect: Dialect::Fanuc, cycle: cycle.number, cause };
        check_alarm_lengths(cycle).map_err(inexpressible)?;
        for (number, lines) in Wrapper::write(cycle, set) {
            let file_name = format!("O{number}.nc");
            if programs.iter().any(|program| program.file_name == file_name) {
                return Err(inexpressible(format!("O{number} is taken. Choose another number")));
            }
            lines.iter().flat_map(|lines| lines.lines()).try_for_each(check_line).map_err(inexpressible)?;
            programs.push(Program { file_name, text: format!("%\n{}\nM99\n%\n", lines.join("\n")), is_kernel: false });
        }
    }
    Ok(programs)
}

fn check_alarm_lengths(cycle: &CycleDeclaration) -> Result<(), String> {
    let mut texts = cycle.alarms.iter().map(|alarm| &alarm.text).chain(cycle.rules.iter().map(|rule| &rule.text));
    match texts.find(|text| text.len() > MAX_ALARM_LENGTH) {
        Some(text) => Err(format!("it shows {MAX_ALARM_LENGTH} characters of an alarm. Shorten {text:?}")),
        None => Ok(()),
    }
}

fn check_line(line: &str) -> Result<(), String> {
    let code = line.split('(').next().unwrap_or_default();
    let depths = code.chars().scan(0, |depth, c| {
        *depth += i32::from(c == '[') - i32::from(c == ']');
        Some(*depth)
    });
    if depths.max() > Some(MAX_BRACKET_DEPTH) {
        return Err(format!("brackets nest {MAX_BRACKET_DEPTH} deep at most. Simplify the formula of {code}"));
    }
    let mut numbers = code.split(|c: char| !c.is_ascii_digit() && c != '.');
    match numbers.find(|number| number.trim_start_matches('0').replace('.', "").len() > MAX_DIGITS) {
        Some(number) => Err(format!("a number has at most {MAX_DIGITS} digits. Round {number}")),
        None => Ok(()),
    }
}

/// The local variable that G65 puts an argument into.
fn variable(letter: char) -> String {
    let number = match letter {
        'D'..='H' => letter as u8 - b'D' + 7,
        'K' => 6,
        _ => letter as u8 - b'A' + 1,
    };
    format!("#{number}")
}

/// As the kernel numbers them.
fn instrument_code(instrument: Instrument) -> Option<u32> {
    match instrument {
        Instrument::PointSensor => Some(1),
        Instrument::Scanner => Some(2),
        Instrument::Probe => Some(3),
        Instrument::Camera => Some(4),
        Instrument::BallBar => None,
    }
}

/// Its own sums are kept in #10, #12, #14 to #16 and #27 to #33, which no argument arrives in.
struct Wrapper<'a> {
    cycle: &'a CycleDeclaration,
    set: CycleSet,
    lines: Vec<String>,
}

impl<'a> Wrapper<'a> {
    /// The lines of each program, by its number.
    fn write(cycle: &'a CycleDeclaration, set: CycleSet) -> Vec<(u32, Vec<String>)> {
        let mut wrapper = Self { cycle, set, lines: Vec::new() };
        wrapper.describe();
        wrapper.take_arguments();
        wrapper.prepare();
        wrapper.run();
        let mut programs = Vec::new();
        let mut number = cycle.number;
        if let Motion::Recording(end) = &cycle.motion {
            programs.push((number, std::mem::take(&mut wrapper.lines)));
            number = end.number;
            wrapper.end_recording(end);
        }
        wrapper.check_rules(Moment::WithResults);
        programs.push((number, wrapper.lines));
        programs
    }

    fn push(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    fn comment(&mut self, text: &str) {
        self.push(format!("({})", plain_words(text).trim_end_matches('.').to_uppercase()));
    }

    fn notation<T>(&self, use_it: impl FnOnce(Notation) -> T) -> T {
        let operand = |operand: &Operand, is_equated: bool| match operand {
            // A vacant variable counts as 0, except beside EQ and NE.
            Operand::Argument(letter)
                if is_equated && self.cycle.argument(*letter).is_some_and(Argument::may_be_absent) =>
            {
                format!("[{}+0]", variable(*letter))
            }
            Operand::Argument(letter) => variable(*letter),
            Operand::StartZ => "#120".into(),
            Operand::Result(name) => {
                let index = self.cycle.results.iter().position(|result| result.name == *name).unwrap_or_default();
                format!("#{}", FIRST_RESULT + index)
            }
        };
        use_it(Notation { operand: &operand, argument: &variable, absent: "#0", space: "" })
    }

    fn assign(&mut self, local: u32, formula: &Formula, meaning: &str) {
        let value = self.notation(|notation| notation.write(&formula.0));
        self.push(format!("#{local}={value}({meaning})"));
    }

    /// An argument of G65. A whole number needs its point there.
    fn word(&self, letter: char, formula: &Formula) -> String {
        let value = self.notation(|notation| notation.write_enclosed(&formula.0));
        let needs_point = matches!(formula.0, Expression::Number(number) if number.fract() == 0.0);
        format!(" {letter}{value}{}", if needs_point { "." } else { "" })
    }

    fn raise_if(&mut self, condition: &str, alarm: Alarm, text: &str) {
        self.push(format!("IF[{condition}] THEN #3000={}({text})", alarm.0));
    }

    fn check_rules(&mut self, moment: Moment) {
        for rule in rules_at(self.cycle, moment) {
            self.raise_if(&self.notation(|notation| notation.write(&rule.alarm_if.0)), rule.alarm, &rule.text);
        }
    }

    fn check_set(&mut self) {
        self.raise_if(&format!("#144 NE {}", self.set.0), Alarm::OTHER_SET, &Alarm::OTHER_SET.text());
    }

    fn describe(&mut self) {
        let cycle = self.cycle;
        self.push(format!("O{}(OMM {})", cycle.number, plain_words(&cycle.title).to_uppercase()));
        let [needed, others] = crate::manual::letters(cycle);
        self.comment(&format!("G65 P{} {needed} / {others}", cycle.number));
        self.comment(&cycle.start);
        // A control's memory is small, so each meaning is cut to its first clause.
        for argument in cycle.arguments.iter().filter(|argument| !"MWXYZ".contains(argument.letter)) {
            let clause = argument.meaning.split([':', ',']).next().unwrap_or_default();
            self.comment(&format!("{} - {}", argument.letter, clause.split(". ").next().unwrap_or_default()));
        }
    }

    fn take_arguments(&mut self) {
        let bare = |operand: &Operand, _| {
            if let Operand::Argument(letter) = operand { variable(*letter) } else { String::new() }
        };
        let notation = Notation { operand: &bare, argument: &variable, absent: "#0", space: "" };
        for argument in &self.cycle.arguments {
            let parts_counter = (argument.role == Some(Role::PartNumber)).then(|| "#3901".to_owned());
            if let Some(default) = argument.default.map(|number| number.to_string()).or(parts_counter) {
                self.push(format!("IF[{0} EQ #0] THEN {0}={default}", variable(argument.letter)));
            }
            for check in wrapper_checks(argument, true) {
                self.raise_if(&notation.write(&check.alarm_if), check.alarm, &check.text);
            }
        }
        self.check_rules(Moment::AtCall);
        if let Some(offsets) = self.cycle.motion.legs().and_then(|legs| legs.offsets.as_ref()) {
            self.push(format!("#27={}(THE FIRST WORK OFFSET)", variable(offsets.first)));
            self.push(part!("fanuc/parts/claim_angles.nc"));
        }
        if matches!(self.cycle.motion, Motion::Recording(_)) {
            let text = format!("P{} NEEDS G17 AND G90", self.cycle.number);
            self.raise_if("[#4002 NE 17] OR [#4003 NE 90]", Alarm::MODAL_STATE, &text);
        }
    }

    /// Has the kernel check the machine's state and the common arguments, and stores the cycle's own.
    fn prepare(&mut self) {
        let cycle = self.cycle;
        let change = cycle.motion.legs().and_then(|legs| legs.tool_change.as_ref());
        let mut call = format!("G65 P1123 A{}.", cycle.number);
        match (instrument_code(cycle.instrument), change) {
            (Some(code), Some(ToolChangeLimits { tool, together_margin_mm: Some(_), .. })) => {
                self.push(format!("#28={code}(WITHOUT {tool} THE PROBE IS IN AS WELL)"));
                self.push(format!("IF[{} EQ #0] THEN #28=3", variable(*tool)));
                call += " B#28";
            }
            (Some(code), _) => call += &format!(" B{code}."),
            (None, _) => {}
        }
        call.extend(change.and_then(|change| instrument_code(change.instrument)).map(|code| format!(" C{code}.")));
        call += &format!("{} I{}.", if cycle.motion.moves() { "" } else { " D1." }, self.set.0);
        for letter in "KMQWXYZ".chars() {
            match letter {
                _ if cycle.argument(letter).is_some() => call += &format!(" {letter}{}", variable(letter)),
                'K' => call += " K0",
                'M' => call += " M1",
                _ => {}
            }
        }
        call.extend(change.map(|change| format!(" T{}", variable(change.tool))));
        self.push("#144=0");
        self.push(call);
        self.check_set();
        self.check_rules(Moment::WithStart);
        let added = ["#4014-53", "#5021-#5041", "#5022-#5042", "#5023-#5043"];
        for (number, letter) in (FIRST_OWN_ARGUMENT..).zip(cycle.own_letters()) {
            let value = WORK_OFFSET_LETTERS.find(letter).map_or_else(|| variable(letter), |index| added[index].into());
            self.push(format!("#{number}={value}"));
        }
    }

    fn run(&mut self) {
        let cycle = self.cycle;
        let has_bar = cycle.instrument == Instrument::BallBar;
        if has_bar {
            self.push("G90 G04 P#142\nG53(BARRIER)");
        }
        let bar = if has_bar { " B1." } else { "" };
        match &cycle.motion {
            Motion::Raster(raster) => {
                self.assign(27, &raster.columns, "COLUMNS");
                self.assign(28, &raster.rows, "ROWS");
                self.assign(14, &raster.pitch_mm[0], "PITCH IN X");
                self.assign(15, &raster.pitch_mm[1], "PITCH IN Y");
                self.assign(12, &raster.readings, "READINGS");
                self.push(part!("fanuc/parts/raster.nc"));
            }
            Motion::Stations(stations) => self.visit_stations(stations),
            Motion::Legs(legs) => {
                self.push(format!("G65 P1124{bar}"));
                self.run_legs(legs);
                self.push(format!("G65 P1127{bar}"));
            }
            Motion::AtRest => {
                self.push(format!("G65 P1124{bar}\nIF[#107 NE 0] GOTO 20\nG65 P1126 A5.\nN20 G65 P1127 A1."))
            }
            Motion::Recording(_) => {
                self.push(format!("G65 P1124 A1.{bar}\nIF[#107 EQ 0] GOTO 20\nG65 P1127 A1.\nN20 G53(BARRIER)"))
            }
        }
    }

    fn visit_stations(&mut self, stations: &StationMotion) {
        let Some(second) = &stations.second else {
            let limits = self.word('R', &stations.sideways_mm) + &self.word('U', &stations.readings);
            return self.push(format!("G65 P1124\nG65 P1125{limits} X#118 Y#119 Z#120\nG65 P1127"));
        };
        for ((local, axis), offset_mm) in (14..).zip(['X', 'Y', 'Z']).zip(&second.offset_mm) {
            self.assign(local, offset_mm, &format!("{axis} TO THE SECOND STATION"));
        }
        self.assign(27, &second.visits, "VISITS");
        self.assign(28, &stations.sideways_mm, "HOW FAR SIDEWAYS");
        self.assign(12, &stations.readings, "READINGS");
        self.push(part!("fanuc/parts/to_and_fro.nc"));
    }

    fn run_legs(&mut self, legs: &LegMotion) {
        let mut call = format!("G65 P1132{}", if self.cycle.instrument == Instrument::Probe { " A1." } else { "" });
        if let Some(offsets) = &legs.offsets {
            call += &format!(" B{}{}", variable(offsets.first), self.word('C', &offsets.count));
        }
        call.extend(legs.size_mm.iter().map(|[x_mm, y_mm]| self.word('D', x_mm) + &self.word('E', y_mm)));
        call += if legs.turns { " H#120" } else { "" };
        let area = call.clone();
        call += &self.word('R', &legs.margin_mm);
        if let Some(change) = &legs.tool_change {
            call.extend(change.rise_mm.iter().map(|rise_mm| self.word('S', rise_mm)));
            call += &format!(" T{}{}", variable(change.tool), self.word('W', &change.floor_mm));
        }
        call.extend(legs.floor_mm.iter().map(|floor_mm| self.word('Z', floor_mm)));
        let Some(ToolChangeLimits { tool, floor_mm, together_margin_mm: Some(margin_mm), .. }) = &legs.tool_change
        else {
            return self.push(call);
        };
        self.push(format!("IF[{} EQ #0] GOTO 20\n{call}\nGOTO 30", variable(*tool)));
        self.push("N20 #28=#120-#123(ONE FLOOR SERVES BOTH - EVERY MOVE DOWN IS GUARDED)");
        self.assign(27, floor_mm, "THAT OF THE PROBE");
        self.push("IF[#27 GT #28] THEN #27=#28");
        let area = area.replace("P1132", "P1132 A1.");
        self.push(format!("{area}{} Z#27\nN30 G53(BARRIER)", self.word('R', margin_mm)));
    }

    fn end_recording(&mut self, end: &RecordingEnd) {
        let begin = self.cycle.number;
        self.push(format!("O{}(OMM END THE RECORDING OF P{begin} - NOTHING MOVES)", end.number));
        self.raise_if(&format!("#102 NE {begin}"), Alarm::RUN_LOST, &format!("NO P{begin} BEFORE P{}", end.number));
        self.check_set();
        self.push(part!("fanuc/parts/end_recording.nc"));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_letter_arrives_in_the_variable_that_fanuc_gives_it() {
        let variables: Vec<_> = "ABCDEFHKMQRSTUVWXYZ".chars().map(super::variable).collect();
        assert_eq!(variables.join(" "), "#1 #2 #3 #7 #8 #9 #11 #6 #13 #17 #18 #19 #20 #21 #22 #23 #24 #25 #26");
    }
}
