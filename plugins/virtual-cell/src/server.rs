//! Serves the cell to its drivers.

use crate::{Cell, CellSettings, Pace, clock::SharedCell, control_port, serve_scanner, text_port};
use omm_cell_link::{Call, Request, RunState, read_frame, write_frame};
use omm_node::Node;
use omm_schemas::{Bytes, F64Array};
use std::{
    convert::Infallible,
    io::{self, BufReader},
    net::{SocketAddr, TcpListener, TcpStream},
    thread,
    time::Duration,
};

const TICK: Duration = Duration::from_millis(20);

/// Fails only if a port cannot be opened.
pub async fn run(node: Node, settings: &CellSettings, cell: Cell) -> Result<Infallible, String> {
    let cell = SharedCell::new(cell, settings);
    let scanner = listen(settings.scanner_listen, &cell, |cell, stream| serve_scanner(cell, stream))?;
    // Another seed is another mounting, which no stored calibration may be taken for.
    let scanner = (scanner.port(), format!("seed-{}", settings.seed));
    listen(settings.listen, &cell, move |cell, stream| serve_link(cell, stream, &scanner))?;
    settings.text_listen.map(|address| listen(address, &cell, text_port::serve)).transpose()?;
    settings.control_listen.map(|address| listen(address, &cell, control_port::serve)).transpose()?;
    loop {
        let (followed, panel) = tokio::task::block_in_place(|| (cell.follow_leader(), cell.call(|cell| cell.panel())));
        match (followed, &panel.state) {
            (Err(cause), _) => node.set_fault(cause),
            (_, RunState::Collision(_)) => node.set_fault(&panel),
            _ if settings.follow_linuxcnc.is_some() => node.set_healthy("simulated; follows LinuxCNC"),
            _ => node.set_healthy(format!("simulated; {panel}")),
        }
        tokio::time::sleep(TICK).await;
    }
}

/// Gives each client a thread.
fn listen(
    address: SocketAddr,
    cell: &SharedCell,
    serve: impl Fn(&SharedCell, &TcpStream) -> io::Result<()> + Clone + Send + 'static,
) -> Result<SocketAddr, String> {
    let (address, listener) = TcpListener::bind(address)
        .and_then(|listener| Ok((listener.local_addr()?, listener)))
        .map_err(|error| format!("the virtual cell cannot listen on {address}: {error}. Choose another port"))?;
    let cell = cell.clone();
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let (cell, serve) = (cell.clone(), serve.clone());
            thread::spawn(move || stream.set_nodelay(true).and_then(|()| serve(&cell, &stream)));
        }
    });
    Ok(address)
}

fn serve_link(cell: &SharedCell, stream: &TcpStream, scanner: &(u16, String)) -> io::Result<()> {
    let (mut input, client) = (BufReader::new(stream), Client { cell, stream });
    let poll_s = if cell.pace == Pace::Real { 0.0 } else { 1.0 };
    loop {
        match read_frame(&mut input)? {
            Request::ReadState(call) => client.answer(call, |cell, _| Ok(cell.read_state())),
            Request::ReadPosition(call) => client.answer(call, |cell, _| Ok(cell.read_position_mm())),
            Request::ReadRotary(call) => client.answer(call, |cell, _| Ok(cell.rotary_deg())),
            Request::ReadTimedPosition(call) => client.answer(call, |cell, _| Ok(cell.read_timed_position())),
            Request::FindScanner(call) => client.answer(call, |_, _| Ok(scanner.clone())),
            Request::ReadClock(call) => client.answer(call, |cell, call| {
                cell.advance(if (0.0..=1.0).contains(&call.pause_s) { call.pause_s } else { 0.0 });
                Ok(cell.now_s())
            }),
            Request::PlaceDrilled(call) => client.answer(call, |cell, call| cell.place_drilled(&call.part)),
            Request::ReadCameraSheet(call) => client.answer(call, |cell, _| Ok(cell.camera_sheet())),
            Request::TakeImage(call) => {
                let image = cell.follow_leader().and_then(|()| cell.call(|cell| cell.take_image(call.exposure_us)));
                write_frame(stream, &image.map(Bytes))
            }
            Request::PlaceStock(call) => client.answer(call, |cell, call| cell.place_stock(&call.pieces)),
            Request::ReadVariables(call) => {
                client.answer(call, |cell, call| cell.read_variables(call.first, call.count))
            }
            Request::WriteVariables(call) => {
                client.answer(call, |cell, call| cell.write_variables(call.first, &call.values))
            }
            Request::PollFlag(call) => client.answer(call, |cell, call| cell.poll_flag(call.number, poll_s)),
            Request::TrackFlag(call) => client.answer(call, |cell, call| cell.track_flag(call.number, poll_s)),
            Request::LoadProgram(call) => client.answer(call, |cell, call| cell.load_program(&call.text)),
            Request::ReadOffset(call) => client.answer(call, |cell, call| cell.work_offset_mm(call.number).copied()),
            Request::WriteOffset(call) => client
                .answer(call, |cell, call| cell.work_offset_mm(call.number).map(|offset| *offset = call.origin_mm)),
            Request::ReadSensorSheet(call) => client.answer(call, |cell, _| Ok(cell.sensor_sheet())),
            Request::SetExposure(call) => {
                client.answer(call, |cell, call| cell.set_exposure(call.frequency_hz, call.power))
            }
            Request::TakeCaptures(call) => write_frame(stream, &cell.take_captures(call.count).map(F64Array)),
            Request::ReadGaugeSheet(call) => client.answer(call, |cell, _| cell.gauge_sheet()),
            Request::TakeLengths(call) => {
                // A reading at rest waits for its samples, and must not get a place that another control has left.
                let followed = if call.wait_s > 0.0 { cell.follow_leader() } else { Ok(()) };
                client.answer(call, |cell, call| followed.and_then(|()| cell.take_lengths(call.wait_s)).map(F64Array))
            }
            Request::SeatBar(call) => client.answer(call, |cell, call| cell.bars()?.seat(call.bar, call.seat)),
            Request::BreakBeam(call) => {
                client.answer(call, |cell, call| cell.bars().map(|bars| bars.break_beam(call.bar)))
            }
            Request::ReadTruePath(call) => client.answer(call, |cell, _| Ok(F64Array(cell.bars()?.true_path.concat()))),
            Request::StartProgram(call) => client.answer(call, |cell, call| cell.start_program(&call.text)),
            Request::Reset(call) => client.answer(call, |cell, _| {
                cell.reset();
                Ok(())
            }),
            Request::PlaceBallbar(call) => {
                client.answer(call, |cell, call| cell.place_ballbar(call.centres_mm, call.diameter_mm))
            }
            Request::ReadTrail(call) => client.answer(call, |cell, _| Ok(cell.trail())),
            Request::ReadPanel(call) => client.answer(call, |cell, _| Ok(cell.panel())),
        }?;
    }
}

struct Client<'a> {
    cell: &'a SharedCell,
    stream: &'a TcpStream,
}

impl Client<'_> {
    fn answer<C: Call>(&self, call: C, work: impl FnOnce(&mut Cell, C) -> Result<C::Answer, String>) -> io::Result<()> {
        write_frame(self.stream, &self.cell.call(|cell| work(cell, call)))
    }
}
