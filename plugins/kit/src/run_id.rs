use std::fmt;

const CENTISECONDS_A_DAY: u64 = 8_640_000;

/// The time at which a run began, in two numbers that fit an 8-digit macro variable each.
/// The control holds them, so an adapter that restarts in mid-cycle knows the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RunId {
    pub day: u32,
    pub centisecond: u32,
}

impl RunId {
    pub fn at(unix_ns: u64) -> Self {
        let centiseconds = unix_ns / 10_000_000;
        // The macro takes day 0 for "no run", and a PC with a flat battery starts in 1970.
        Self {
            day: (centiseconds / CENTISECONDS_A_DAY).max(1) as u32,
            centisecond: (centiseconds % CENTISECONDS_A_DAY) as u32,
        }
    }
}

impl fmt::Display for RunId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let second = i64::from(self.day) * 86_400 + i64::from(self.centisecond / 100);
        let time = jiff::Timestamp::from_second(second).unwrap_or_default();
        write!(f, "{}-{:02}", time.strftime("%Y%m%d-%H%M%S"), self.centisecond % 100)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_id_reads_as_its_utc_time() {
        assert_eq!(super::RunId::at(1_234_567_890_078_000_000).to_string(), "20090213-233130-07");
    }
}
