use crate::DeviceResult;
use std::time::{Duration, SystemTime};

/// The time that a machine's adapters share, so that their data can be merged.
pub trait Clock {
    fn now_s(&mut self) -> DeviceResult<f64>;

    fn pause(&mut self, duration: Duration) -> DeviceResult<()>;
}

/// Seconds since 1970, which an f64 resolves to a quarter of a microsecond.
pub struct PcClock;

impl Clock for PcClock {
    fn now_s(&mut self) -> DeviceResult<f64> {
        Ok(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64())
    }

    fn pause(&mut self, duration: Duration) -> DeviceResult<()> {
        std::thread::sleep(duration);
        Ok(())
    }
}
