//! A method's process, and the lines that it exchanges with omm. `docs/plugins.md` describes them.

use omm_kit::OutsideProgram;
use omm_schemas::*;
use std::{collections::BTreeMap, path::Path, process::Stdio, time::Duration};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    process::{Child, ChildStdout},
    time::timeout,
};

const PROTOCOL: &str = "1";
/// Begins each of the method's lines. Any other that it prints goes to the log.
const MARK: &str = "omm ";
const MAX_LINE_BYTES: u64 = 1 << 20;
const MAX_FIGURES: usize = 100;
/// No control's variable holds more.
const MAX_FIGURE: f64 = 1e8;

/// What a method asks for. Places are those of the spindle nose.
#[derive(Debug, PartialEq)]
pub enum Wish {
    Measure(Vec<MachinePoint>),
    /// Each from its start towards its end.
    Touch(Vec<[MachinePoint; 2]>),
    Conclude(BTreeMap<String, f64>),
}

/// A place with one more figure: a point's uncertainty, or the radius of the probe's ball.
pub type Found = Option<(MachinePoint, f64)>;

/// Dropping it kills the process.
pub struct Method<'a> {
    cycle: &'a CycleDeclaration,
    process: Child,
    output: BufReader<ChildStdout>,
    patience: Duration,
}

pub fn failed(cause: impl std::fmt::Display) -> Fault {
    Fault::refusal(Alarm::UNKNOWN, format!("its method {cause}"))
}

impl<'a> Method<'a> {
    /// Starts the program, and tells it the call. It has `patience` for each answer.
    pub async fn start(
        (program, directory, config): (&OutsideProgram, &Path, &str),
        cycle: &'a CycleDeclaration,
        call: &BeginCycle,
        patience: Duration,
    ) -> Result<Self, Fault> {
        let spawned = program.spawn(directory, &[("OMM_CONFIG", config)], Stdio::piped());
        let mut process = spawned.map_err(|cause| Fault::refusal(Alarm::UNKNOWN, cause))?;
        let output = BufReader::new(process.stdout.take().ok_or_else(|| failed("has no output"))?);
        let mut method = Self { cycle, process, output, patience };
        match method.read_line().await?.split_once(' ') {
            Some(("protocol", PROTOCOL)) => {}
            Some(("protocol", other)) => {
                return Err(failed(format!(
                    "speaks protocol version {other}, and this omm version {PROTOCOL}. Give it the omm_method of `omm plugin new`"
                )));
            }
            _ => return Err(failed("does not begin with the version of its protocol")),
        }
        let arguments: String = call.arguments.iter().map(|(letter, value)| format!(" {letter}={value}")).collect();
        let [x, y, z] = call.start.to_array();
        method.write_line(format!("call {x} {y} {z}{arguments}")).await.map(|()| method)
    }

    pub async fn tell(&mut self, found: &[Found]) -> Result<(), Fault> {
        let figures = |found: &Found| found.map_or([f64::NAN; 4], |(at, figure)| [at.x_mm, at.y_mm, at.z_mm, figure]);
        let words: String = found.iter().flat_map(figures).map(|figure| format!(" {figure}")).collect();
        self.write_line(format!("found{words}")).await
    }

    /// A refusal comes as the fault with its alarm.
    pub async fn next_wish(&mut self) -> Result<Wish, Fault> {
        let line = self.read_line().await?;
        let (verb, rest) = line.split_once(' ').unwrap_or((&line, ""));
        match verb {
            "measure" => places(rest).map(Wish::Measure),
            "touch" => match places(rest)?.as_chunks() {
                (pairs, []) => Ok(Wish::Touch(pairs.to_vec())),
                _ => Err(failed("asks for a touch without an end")),
            },
            "results" => self.figures(rest).map(Wish::Conclude),
            "refuse" => Err(self.refusal(rest)),
            "fail" => Err(failed(format!("failed with {rest}"))),
            _ => Err(failed(format!("asks for {verb:?}, which this omm does not know"))),
        }
    }

    fn refusal(&self, words: &str) -> Fault {
        let (number, cause) = words.split_once(' ').unwrap_or((words, ""));
        let of_arguments = self.cycle.arguments.iter().map(|argument| Alarm::argument(argument.letter));
        let mut declared = of_arguments.chain(self.cycle.alarms.iter().map(|alarm| alarm.number));
        match declared.find(|alarm| alarm.number().to_string() == number) {
            Some(alarm) => Fault::refusal(alarm, cause),
            None => failed(format!("raises alarm {number}, which is not declared: {cause}")),
        }
    }

    fn figures(&self, words: &str) -> Result<BTreeMap<String, f64>, Fault> {
        let figure = |word: &str| {
            let (name, value) = word.split_once('=').unwrap_or((word, ""));
            let is_plain = name.len() <= 64 && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
            let value = value.parse().ok().filter(|value: &f64| is_plain && value.abs() < MAX_FIGURE);
            value
                .map(|value| (name.to_owned(), value))
                .ok_or_else(|| failed(format!("gives {word:?}, which is no named number. A name has letters, digits and _, and a value is finite and below {MAX_FIGURE:e}")))
        };
        let figures: BTreeMap<_, _> = words.split_whitespace().map(figure).collect::<Result<_, _>>()?;
        if figures.len() > MAX_FIGURES {
            return Err(failed(format!("gives more than {MAX_FIGURES} figures")));
        }
        // A control would show what an earlier cycle left in the variable of a missing one.
        match self.cycle.results.iter().find(|result| !figures.contains_key(&result.name)) {
            Some(missing) => Err(failed(format!("gives no {}, which is declared as a result", missing.name))),
            None => Ok(figures),
        }
    }

    async fn read_line(&mut self) -> Result<String, Fault> {
        let read = async {
            loop {
                let mut bytes = Vec::new();
                let _ = (&mut self.output).take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).await;
                let line = String::from_utf8_lossy(&bytes);
                match line.strip_suffix('\n').map(|line| (line.strip_prefix(MARK), line)) {
                    Some((Some(words), _)) => return Ok(words.trim_end().to_owned()),
                    Some((None, "")) => {}
                    Some((None, printed)) => tracing::warn!("{} prints: {printed}", self.cycle.name),
                    None if bytes.len() as u64 == MAX_LINE_BYTES => {
                        return Err(failed("writes a line of over 1 MiB, or asks for too much at once"));
                    }
                    None => {
                        let status = self
                            .process
                            .wait()
                            .await
                            .map_or_else(|error| error.to_string(), |status| status.to_string());
                        return Err(failed(format!("ended before its results, with {status}")));
                    }
                }
            }
        };
        let seconds = self.patience.as_secs_f64();
        timeout(self.patience, read)
            .await
            .unwrap_or_else(|_| Err(failed(format!("gave no answer within {seconds:.1} s"))))
    }

    /// A method that has stopped reading is found out by its next answer.
    async fn write_line(&mut self, line: String) -> Result<(), Fault> {
        let input = self.process.stdin.as_mut().ok_or_else(|| failed("has no input"))?;
        let _ = timeout(self.patience, input.write_all(format!("{line}\n").as_bytes())).await;
        Ok(())
    }
}

fn places(words: &str) -> Result<Vec<MachinePoint>, Fault> {
    let numbers: Option<Vec<f64>> =
        words.split_whitespace().map(|word| word.parse().ok().filter(|mm: &f64| mm.is_finite())).collect();
    match numbers.as_ref().map(|numbers| numbers.as_chunks()) {
        Some((places, [])) => Ok(places.iter().map(|&place: &[f64; 3]| place.into()).collect()),
        _ => Err(Fault::refusal(Alarm::OUTSIDE_LIMITS, "its method asks for a place that is not three numbers")),
    }
}
