//! Typed publish, subscribe, request and serve. This is the only crate that imports Zenoh.
//!
//! A whole node:
//!
//! ```no_run
//! use omm_node::{BusError, Endpoint, Node};
//! use omm_schemas::{Name, Ping, Pong, Scope};
//!
//! async fn echo(endpoint: &Endpoint, scope: Scope) -> Result<(), BusError> {
//!     let node = Node::join(endpoint, scope, Name::literal("echo"), "echo").await?;
//!     let mut pings = node.serve::<Ping>().await?;
//!     node.set_healthy("ready");
//!     loop {
//!         let request = pings.next().await;
//!         let values = request.body.values.clone();
//!         request.reply(Ok(Pong { values })).await;
//!     }
//! }
//! ```

pub mod bench;
mod codec;
mod endpoint;
mod error;
mod heartbeat;
mod node;
mod plant;
mod publish;
mod refusals;
mod request;
mod serve;
mod session;
mod settings;
mod subscribe;
mod traffic;

pub use codec::{MAX_MESSAGE_BYTES, decode, now_ns};
pub use endpoint::Endpoint;
pub use error::{BusError, DecodeError, RequestError};
pub use node::Node;
pub use plant::{
    AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, MAX_PLANT_MESSAGE_BYTES, PlantAddress, PlantSettings, Role,
    check_plant_size,
};
pub use publish::Publisher;
pub use refusals::refusal_log;
pub use serve::{Request, Server};
pub use session::Router;
pub use settings::{InvalidSetting, Settings, cell_address, is_address, parsed, require};
pub use subscribe::{Observer, RawMessage, RawSubscription, Subscription};
pub use traffic::{Label, Traffic};

/// The version of omm, for heartbeats and traceability.
pub const SOFTWARE_VERSION: &str = env!("CARGO_PKG_VERSION");
