mod recording;

use super::{BusLocation, interrupted, seconds, status::listen};
use crate::{
    failure::{Exit, Failure},
    output::{Output, table},
};
use omm_node::{RawMessage, Traffic};
use omm_schemas::KEY_PREFIX;
use serde::Serialize;
use serde_json::json;
use std::{
    collections::BTreeMap,
    path::PathBuf,
    time::{Duration, Instant},
};

#[derive(clap::Subcommand)]
pub enum Topic {
    /// List the keys that the running nodes publish or answer
    #[command(after_help = "Example: omm topic list --site site.toml")]
    List(BusLocation),
    /// Print each message as a line of JSON
    #[command(
        after_help = "With --json the messages come as one object at the end.\n\nExample: omm topic echo digitizing/data/point --count 5"
    )]
    Echo {
        #[command(flatten)]
        watch: Watch,
        /// Stop after this many messages
        #[arg(long, short = 'n')]
        count: Option<usize>,
    },
    /// Measure the rate, size and losses of messages, for 3 s unless told otherwise
    #[command(after_help = "Example: omm topic hz '*/state/heartbeat'")]
    Hz(Watch),
    /// Write messages to an MCAP file, until Ctrl-C
    #[command(after_help = "Example: omm topic record '**' --out shift.mcap --seconds 60")]
    Record {
        #[command(flatten)]
        watch: Watch,
        /// It must not exist yet
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        /// Stop after this many messages
        #[arg(long, short = 'n')]
        count: Option<u64>,
    },
    /// Publish a recording again. It never sends a command
    Replay(recording::Replay),
}

#[derive(clap::Args)]
pub struct Watch {
    /// A whole key, or its end NODE/KIND/NAME. * stands for one segment, ** for any number
    key: String,
    /// Stop after this long
    #[arg(long, value_parser = seconds)]
    seconds: Option<Duration>,
    #[command(flatten)]
    location: BusLocation,
}

impl Watch {
    /// Hands over messages until `take` says that it has enough, time is up, or Ctrl-C.
    async fn run(&self, default_limit: Duration, mut take: impl FnMut(RawMessage) -> bool) -> Result<(), Failure> {
        let key =
            if self.key.starts_with("omm/") { self.key.clone() } else { format!("{KEY_PREFIX}/*/*/{}", self.key) };
        let subscription = self.location.observe().await?.subscribe_raw(&key).await?;
        let mut ends = std::pin::pin!(tokio::time::timeout(self.seconds.unwrap_or(default_limit), interrupted()?));
        let mut heard = false;
        loop {
            tokio::select! {
                _ = &mut ends => break,
                message = subscription.next() => {
                    heard = true;
                    if take(message) {
                        break;
                    }
                }
            }
        }
        if heard {
            Ok(())
        } else {
            Err(Failure::new(Exit::Negative, format!("nothing came on {key}. `omm topic list` shows the keys")))
        }
    }
}

impl Topic {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        match self {
            Self::List(location) => {
                let nodes = listen(&location.observe().await?).await?;
                let topics: Vec<_> =
                    nodes.into_values().filter_map(|node| node.heartbeat).flat_map(|beat| beat.topics).collect();
                let rows = topics.iter().map(|topic| row![topic.key, topic.schema, topic.version]);
                output.print(&json!({ "topics": topics }), || {
                    table([row!["KEY", "SCHEMA", "VERSION"]].into_iter().chain(rows))
                });
            }
            Self::Echo { watch, count } => {
                let (mut kept, mut seen) = (Vec::new(), 0);
                let take = |message: RawMessage| {
                    let line = match message.to_json() {
                        Ok(payload) => json!({ "key": message.key, "payload": payload }),
                        Err(error) => json!({ "key": message.key, "error": error.to_string() }),
                    };
                    if output.json {
                        kept.push(line)
                    } else {
                        say!("{line}")
                    }
                    seen += 1;
                    count.is_some_and(|count| seen >= count)
                };
                watch.run(Duration::MAX, take).await?;
                output.print(&json!({ "messages": kept }), || {});
            }
            Self::Record { watch, out, count } => recording::record(&watch, &out, count, output).await?,
            Self::Replay(replay) => replay.run(output).await?,
            Self::Hz(watch) => {
                let mut rates = BTreeMap::<String, Rate>::new();
                let take = |message: RawMessage| {
                    rates.entry(message.key.clone()).or_default().count(&message);
                    false
                };
                watch.run(Duration::from_secs(3), take).await?;
                let rows = rates.values().map(|rate| {
                    row![
                        rate.key,
                        rate.traffic.messages,
                        rate.rate_hz.map_or("-".into(), |hz| format!("{hz:.2}")),
                        rate.traffic.mean_bytes(),
                        rate.traffic.lost
                    ]
                });
                let header = row!["KEY", "MESSAGES", "HZ", "MEAN BYTES", "LOST"];
                output.print(&json!({ "topics": rates.values().collect::<Vec<_>>() }), || {
                    table([header].into_iter().chain(rows))
                });
            }
        }
        Ok(())
    }
}

#[derive(Default, Serialize)]
struct Rate {
    key: String,
    #[serde(flatten)]
    traffic: Traffic,
    /// From the first message to the last; absent with only one.
    rate_hz: Option<f64>,
    #[serde(skip)]
    first_at: Option<Instant>,
}

impl Rate {
    fn count(&mut self, message: &RawMessage) {
        self.key.clone_from(&message.key);
        self.rate_hz = self.first_at.map(|first| self.traffic.messages as f64 / first.elapsed().as_secs_f64());
        self.first_at.get_or_insert_with(Instant::now);
        self.traffic.count(message, message.label().ok().as_ref());
    }
}
