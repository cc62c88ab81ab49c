//! Runs the programs in memory, block by block, into a tracer.

use super::{Conventions, Dialect, MAX_BLOCKS, RecordingCalls, Setup, Source, ToolPath, tracer::Tracer};
use crate::{CommonVariables, Interpreter, Library, MachineState, NcError, Stop};

/// `main_text` is the text that the program `main` was loaded from.
pub(super) fn follow(
    mut library: Library,
    main: u32,
    main_text: &str,
    setup: &Setup,
    conventions: &Conventions,
    dialect: Dialect,
) -> Result<ToolPath, NcError> {
    if let Some(calls) = conventions.recording {
        load_empty_cycles(&mut library, main, calls)?;
    }
    let mut interpreter = Interpreter::new(library, CommonVariables::new(true));
    interpreter.start(main, [0.0; 3])?;
    let mut tracer = Tracer::new(setup, conventions, dialect, &mut interpreter.modal)?;
    // The calls bound the path only in an air run.
    let recording = conventions.recording.filter(|_| setup.air_run.is_some());
    trace_to_end(&mut interpreter, &mut tracer, recording)?;
    if let Some(calls) = recording.filter(|calls| tracer.source.program == calls.end) {
        let later_tracer = Tracer::new(&Setup::default(), conventions, dialect, &mut interpreter.modal)?;
        refuse_second_recording(interpreter, later_tracer, main_text, calls.begin)?;
    }
    tracer.finish()
}

/// The cycles of a recording move nothing, so programs that return at once stand in for them.
fn load_empty_cycles(library: &mut Library, main: u32, calls: RecordingCalls) -> Result<(), NcError> {
    for cycle in [calls.begin, calls.end] {
        let file_of = |number| library.get(number).map(|program| program.file);
        // A program of that number in the main file is the user's own.
        if file_of(cycle) != file_of(main) {
            library.load(&format!("O{cycle}\nM99"))?;
        }
    }
    Ok(())
}

/// Stops where the program ends, or the recording does.
fn trace_to_end(
    interpreter: &mut Interpreter,
    tracer: &mut Tracer,
    recording: Option<RecordingCalls>,
) -> Result<(), NcError> {
    let mut blocks_read = 0;
    while !tracer.has_ended {
        if interpreter.has_run_out() {
            tracer.note("end", "the program ends without M02 or M30. Check that the file is whole");
            break;
        }
        if blocks_read == MAX_BLOCKS {
            let cause = format!("the program has not ended after {MAX_BLOCKS} blocks. Check its loops");
            return Err(tracer.source.error(cause));
        }
        blocks_read += 1;
        let machine = MachineState { position_mm: interpreter.modal.end_point_mm, time_s: 0.0 };
        interpreter.step_with(tracer, &machine).map_err(|stop| match stop {
            Stop::Error(error) => error,
            alarm => tracer.source.error(format!("the program raises {alarm}")),
        })?;
        if let Some(calls) = recording {
            if tracer.source.program == calls.begin {
                tracer.begin_air_run(&mut interpreter.modal);
            }
            tracer.has_ended |= tracer.source.program == calls.end;
        }
    }
    Ok(())
}

/// The control does not say which call it is at, so a second would be checked against the path of the first.
fn refuse_second_recording(
    mut interpreter: Interpreter,
    mut tracer: Tracer,
    main_text: &str,
    begin: u32,
) -> Result<(), NcError> {
    let call = format!("P{begin}");
    let stands_twice = main_text.to_uppercase().replace(' ', "").matches(&call).count() > 1;
    // A loop or a jump can reach the same call again.
    let mut later_programs = (0..MAX_BLOCKS).map_while(|_| {
        interpreter.step_with(&mut tracer, &MachineState::default()).ok()?;
        (!tracer.has_ended).then_some(tracer.source.program)
    });
    if stands_twice || later_programs.any(|program| program == begin) {
        let cause = format!("the program calls {call} more than once. Give each recording a file of its own");
        return Err(Source { program: 0, line: 1 }.error(cause));
    }
    Ok(())
}
