use crate::LbbSettings;
use omm_cell_link::{CellClient, LENGTH_VALUES, ReadGaugeSheet, TakeLengths};
use omm_sdk::{DeviceResult, Identity, LengthGauge, LengthGaugeInfo, LengthSample};
use std::{collections::VecDeque, net::SocketAddr, time::Duration};

pub(super) struct VirtualGauge {
    cell: CellClient,
    /// Which of the cell's values each channel is wired to.
    columns: Vec<usize>,
    air: [Option<f64>; 3],
    unread: VecDeque<[f64; LENGTH_VALUES]>,
}

impl VirtualGauge {
    pub fn new(cell: SocketAddr, settings: &LbbSettings) -> Self {
        let columns = (2..2 + settings.bars).chain(settings.encoders.iter().map(|&encoder| 5 + encoder as usize));
        Self { cell: CellClient::new(cell), columns: columns.collect(), air: [None; 3], unread: VecDeque::new() }
    }
}

impl LengthGauge for VirtualGauge {
    fn info(&mut self) -> DeviceResult<LengthGaugeInfo> {
        let (serial, rate_hz, air) = self.cell.call(ReadGaugeSheet {})?;
        self.air = air.map(Some);
        let identity = Identity { model: "laser ball bar".into(), serial, lens: String::new(), simulated: true };
        Ok(LengthGaugeInfo { identity, channels: 3, air_corrected: false, rate_hz, range_mm: 1000.0 })
    }

    fn start(&mut self) -> DeviceResult<()> {
        self.unread.clear();
        Ok(())
    }

    fn read(&mut self, timeout: Duration) -> DeviceResult<Option<LengthSample>> {
        if self.unread.is_empty() {
            let values = self.cell.call(TakeLengths { wait_s: timeout.as_secs_f64().min(0.05) })?;
            self.unread.extend(values.0.as_chunks().0);
        }
        Ok(self.unread.pop_front().map(|values| LengthSample {
            sequence: values[0] as u64,
            change_mm: [0, 1, 2].map(|channel| self.columns.get(channel).map_or(0.0, |&column| values[column])),
            beam_lost: values[1] as u32,
        }))
    }

    fn stop(&mut self) -> DeviceResult<()> {
        Ok(())
    }

    fn air(&self) -> [Option<f64>; 3] {
        self.air
    }
}
