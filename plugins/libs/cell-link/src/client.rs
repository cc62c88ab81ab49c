use crate::{Call, read_frame, write_frame};
use omm_sdk::{Clock, DeviceError, DeviceResult};
use std::{
    io::{self, BufReader},
    net::{SocketAddr, TcpStream},
    time::Duration,
};

/// Above the longest call: a burst of captures at 1 Hz in real time.
const TIMEOUT: Duration = Duration::from_secs(300);

/// Connects on the first call, and again after a failed one.
pub struct CellClient {
    address: SocketAddr,
    stream: Option<BufReader<TcpStream>>,
}

impl CellClient {
    pub fn new(address: SocketAddr) -> Self {
        Self { address, stream: None }
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn call<C: Call>(&mut self, call: C) -> DeviceResult<C::Answer> {
        match self.exchange(call) {
            Ok(answer) => answer.map_err(DeviceError::Refused),
            Err(error) => {
                Err(DeviceError::Link(format!("the virtual cell at {} does not answer: {error}", self.address)))
            }
        }
    }

    fn exchange<C: Call>(&mut self, call: C) -> io::Result<Result<C::Answer, String>> {
        // A stream that failed is not kept, so a late answer cannot be taken for the next one.
        let mut stream = match self.stream.take() {
            Some(stream) => stream,
            None => {
                let stream = TcpStream::connect_timeout(&self.address, Duration::from_secs(2))?;
                stream.set_nodelay(true)?;
                stream.set_read_timeout(Some(TIMEOUT))?;
                BufReader::new(stream)
            }
        };
        write_frame(stream.get_ref(), &call.into())?;
        let answer = read_frame(&mut stream)?;
        self.stream = Some(stream);
        Ok(answer)
    }
}

impl Clock for CellClient {
    fn now_s(&mut self) -> DeviceResult<f64> {
        self.call(crate::ReadClock { pause_s: 0.0 })
    }

    fn pause(&mut self, duration: Duration) -> DeviceResult<()> {
        self.call(crate::ReadClock { pause_s: duration.as_secs_f64() }).map(drop)
    }
}
