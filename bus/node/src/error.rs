use crate::{Endpoint, PlantAddress};
use omm_schemas::{Alarm, Fault, FaultKind};

#[derive(Debug, thiserror::Error)]
pub enum BusError {
    #[error("cannot listen on {0}: {1}. Stop the site that uses this port, or choose another")]
    Listen(Endpoint, String),
    #[error("no site answers on {0}. Start one with `omm up SITE`, or name its address with --site or --bus")]
    NoRouter(Endpoint),
    #[error("the router cannot use {0}: {1}. Check the address, and that no other site has this port")]
    PlantLink(PlantAddress, String),
    #[error("{0} does not answer, or has refused the certificate, or its own was refused. The plant's log says which")]
    NoPlant(PlantAddress),
    #[error("{0:?} is not a key: write it as omm/v1/SITE/MACHINE/NODE/KIND/NAME, with * for any one segment")]
    BadKey(String),
    #[error("the bus failed: {0}")]
    Zenoh(#[from] zenoh::Error),
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum DecodeError {
    #[error("the message has {0} bytes, more than the limit of {limit}", limit = crate::MAX_MESSAGE_BYTES)]
    TooLarge(usize),
    #[error("the message is malformed: {0}")]
    Malformed(String),
    #[error("the message is a {found:?}, where a {expected:?} belongs")]
    OtherSchema { expected: &'static str, found: String },
    #[error("the message is {schema} version {found}, but this node reads version {expected}. Update the older side")]
    OtherVersion { schema: &'static str, expected: u32, found: u32 },
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum RequestError {
    #[error("{key} did not answer within {seconds:.1} s")]
    NoAnswer { key: String, seconds: f64 },
    #[error("the reply from {key} cannot be read: {cause}")]
    BadReply { key: String, cause: DecodeError },
    #[error(transparent)]
    Fault(Fault),
}

impl RequestError {
    /// The fault to pass on, with `alarm` unless the other node named one.
    pub fn into_fault(self, alarm: Alarm) -> Fault {
        match self {
            Self::Fault(fault) => fault,
            other => Fault::new(FaultKind::Device, other),
        }
        .or_alarm(alarm)
    }
}
