use crate::{Bars, Driver, LbbSettings};
use omm_host::DeviceThread;
use omm_node::{BusError, Node};
use omm_schemas::*;
use std::{convert::Infallible, path::Path, time::Duration};

const CALL_LIMIT: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(10);
const BACK_OFF: Duration = Duration::from_millis(300);

/// The bars on a thread of their own. If a plugin crashes or hangs, only this node ends.
pub struct Gauge {
    bars: DeviceThread<Bars>,
    /// A wait in the cell would move its clock, so the adapter waits by itself.
    is_virtual: bool,
}

/// Files are relative to `directory`.
pub fn open(settings: &LbbSettings, directory: &Path) -> Result<Gauge, String> {
    let (is_virtual, settings, directory) =
        (settings.driver == Driver::Virtual, settings.clone(), directory.to_owned());
    DeviceThread::spawn(move || Bars::open(&settings, &directory)).map(|bars| Gauge { bars, is_virtual })
}

impl Gauge {
    fn call<C: Clone + Send + 'static, T: Send + 'static>(&self, order: &C, call: fn(&mut Bars, &C) -> T) -> T {
        let order = order.clone();
        tokio::task::block_in_place(|| self.bars.call(CALL_LIMIT, move |bars| call(bars, &order)))
            .unwrap_or_else(|stuck| stuck.restart("the gauge's driver"))
    }
}

pub async fn run(node: Node, gauge: Gauge) -> Result<Infallible, BusError> {
    let mut describes = node.serve::<DescribeGauge>().await?;
    let mut datums = node.serve::<SetLengthDatum>().await?;
    let mut rests = node.serve::<ReadAtRest>().await?;
    let mut starts = node.serve::<StartRecording>().await?;
    let mut reads = node.serve::<ReadRecording>().await?;
    let (wait, usual_pause) =
        if gauge.is_virtual { (Duration::ZERO, POLL) } else { (POLL, Duration::from_micros(100)) };
    let mut next_poll = tokio::time::Instant::now();
    loop {
        tokio::select! {
            request = describes.next() => request.reply(gauge.call(&(), |bars, ()| bars.describe())).await,
            request = datums.next() => request.answer(|order| gauge.call(order, Bars::set_datum)).await,
            request = rests.next() => request.answer(|order| gauge.call(order, Bars::read_at_rest)).await,
            request = starts.next() => request.answer(|order| gauge.call(order, Bars::start_recording)).await,
            request = reads.next() => request.answer(|order| gauge.call(order, Bars::read_recording)).await,
            () = tokio::time::sleep_until(next_poll) => {
                let sheet = gauge.call(&wait, |bars, &wait| bars.drain(wait).and_then(|()| bars.describe()));
                next_poll = tokio::time::Instant::now() + if sheet.is_ok() { usual_pause } else { BACK_OFF };
                match sheet {
                    Ok(sheet) if sheet.has_datum.contains(&false) => node.set_healthy(format!("{}, without a length datum", sheet.id)),
                    Ok(sheet) => node.set_healthy(sheet.id),
                    Err(fault) => node.set_fault(fault.message),
                }
            }
        }
    }
}
