//! MCAP files: one channel for each key, with each payload as it travelled.

use super::Watch;
use crate::{
    commands::BusLocation,
    failure::{Exit, Failure},
    output::Output,
};
use mcap::{McapError, McapResult, MessageStream, WriteOptions, Writer, records::MessageHeader};
use omm_formats::read_with;
use omm_node::{Observer, RawMessage, Traffic, now_ns};
use omm_schemas::{Heartbeat, KEY_PREFIX, Key, Kind, Name, REPLAY_PREFIX};
use serde_json::json;
use std::{
    collections::{BTreeMap, HashMap},
    fs::File,
    io::BufWriter,
    path::{Path, PathBuf},
    time::Duration,
};
use tokio::time::Instant;

/// A recorder that is killed loses no more than this.
const CHUNK_BYTES: u64 = 64 << 10;
const HEARTBEAT_PATIENCE: Duration = Duration::from_secs(3);

struct Recorder {
    writer: Writer<BufWriter<File>>,
    channels: HashMap<String, (u16, Traffic)>,
    messages: u64,
    /// The log's time must not jump with the PC's clock.
    started: (u64, Instant),
}

impl Recorder {
    fn add(&mut self, message: &RawMessage) -> McapResult<()> {
        let (label, log_time) = (message.label().ok(), self.started.0 + self.started.1.elapsed().as_nanos() as u64);
        let (channel_id, traffic) = match self.channels.get_mut(&message.key) {
            Some(known) => known,
            None => {
                let about = label
                    .iter()
                    .flat_map(|label| [("schema", label.schema.clone()), ("version", label.version.to_string())]);
                let about: BTreeMap<_, _> = about.map(|(name, value)| (name.to_owned(), value)).collect();
                let id = self.writer.add_channel(0, &message.key, "msgpack", &about)?;
                self.channels.entry(message.key.clone()).or_insert((id, Traffic::default()))
            }
        };
        traffic.count(message, label.as_ref());
        let (sequence, publish_time) = label.map_or((0, log_time), |label| (label.sequence as u32, label.valid_at_ns));
        self.messages += 1;
        self.writer.write_to_known_channel(
            &MessageHeader { channel_id: *channel_id, sequence, log_time, publish_time },
            &message.payload,
        )
    }
}

pub(super) async fn record(watch: &Watch, path: &Path, count: Option<u64>, output: Output) -> Result<(), Failure> {
    let unwritten = |cause: &dyn std::fmt::Display| {
        Failure::input(format!("cannot write {}: {cause}. Choose a new name, on a disk with room", path.display()))
    };
    let file = BufWriter::new(File::create_new(path).map_err(|error| unwritten(&error))?);
    let writer = WriteOptions::new().chunk_size(Some(CHUNK_BYTES)).create(file).map_err(|error| unwritten(&error))?;
    let mut recorder = Recorder { writer, channels: HashMap::new(), messages: 0, started: (now_ns(), Instant::now()) };
    let mut written = Ok(());
    let take = |message| {
        written = recorder.add(&message);
        written.is_err() || count.is_some_and(|count| recorder.messages >= count)
    };
    let watched = watch.run(Duration::MAX, take).await;
    written.and_then(|()| recorder.writer.finish()).map_err(|error| unwritten(&error))?;
    if watched.is_err() {
        let _ = std::fs::remove_file(path);
        return watched;
    }
    let lost = recorder.channels.values().fold(0u64, |sum, (_, traffic)| sum.saturating_add(traffic.lost));
    let (file, messages, topics) = (path.display().to_string(), recorder.messages, recorder.channels.len());
    output.print(&json!({ "file": file, "messages": messages, "topics": topics, "lost": lost }), || {
        say!("Wrote {messages} messages on {topics} keys to {file}. {lost} more were lost on the way.")
    });
    Ok(())
}

#[derive(clap::Args)]
#[command(after_help = "Example: omm topic replay shift.mcap --speed 10")]
pub struct Replay {
    /// From `omm topic record`
    file: PathBuf,
    /// How many times faster than it was recorded
    #[arg(long, default_value_t = 1.0, value_parser = crate::commands::positive)]
    speed: f64,
    /// Publish under the recorded keys, and not as replay-MACHINE of this site. Watchers will take it for live
    #[arg(long)]
    keep_keys: bool,
    #[command(flatten)]
    location: BusLocation,
}

fn describe(error: &McapError) -> String {
    match error {
        McapError::UnsupportedCompression(how) => format!("it is compressed with {how:?}. Save it without compression"),
        McapError::BadMagic => "it is no MCAP file. Make one with `omm topic record`".into(),
        other => format!("it is damaged or cut short ({other})"),
    }
}

/// A page shows only its own site, whichever the recording is of.
async fn site_on(bus: &Observer) -> Result<Option<Name>, Failure> {
    let heard = tokio::time::timeout(HEARTBEAT_PATIENCE, bus.subscribe::<Heartbeat>().await?.next()).await;
    Ok(heard.ok().and_then(|(key, _)| Some(Key::parse(&key)?.scope.site)))
}

impl Replay {
    /// `None` for a command, and for whatever is not omm's.
    fn key_for(&self, topic: &str, site: Option<&Name>) -> Option<String> {
        let Key { scope, node, kind, name } = Key::parse(topic).filter(|key| key.kind != Kind::Cmd)?;
        let machine = format!("{}{}", if self.keep_keys { "" } else { REPLAY_PREFIX }, scope.machine);
        Some(format!("{KEY_PREFIX}/{}/{machine:.64}/{node}/{kind}/{name}", site.unwrap_or(&scope.site)))
    }

    pub async fn run(self, output: Output) -> Result<(), Failure> {
        if self.location.plant.is_some() {
            return Err(Failure::input(
                "a plant lets nobody but its machines publish. Replay on a site on this PC, such as `omm demo --stay`",
            ));
        }
        let bytes = read_with(&self.file, |bytes| Ok(bytes.to_vec()))?;
        let unreadable = |error: &McapError| Failure::input(format!("{}: {}", self.file.display(), describe(error)));
        let mut stream = MessageStream::new(&bytes).map_err(|error| unreadable(&error))?.peekable();
        let first_ns =
            stream.peek().map_or(Ok(0), |first| first.as_ref().map(|first| first.log_time).map_err(unreadable))?;
        let bus = self.location.observe().await?;
        let (site, started) = (if self.keep_keys { None } else { site_on(&bus).await? }, Instant::now());
        let (mut sent, mut skipped, mut damage) = (0u64, 0u64, None);
        for message in stream.map_while(|message| message.map_err(|error| damage = Some(unreadable(&error))).ok()) {
            let Some(key) = self.key_for(&message.channel.topic, site.as_ref()) else {
                skipped += 1;
                continue;
            };
            let due = Duration::try_from_secs_f64(message.log_time.saturating_sub(first_ns) as f64 / 1e9 / self.speed);
            let wait = due.unwrap_or(Duration::MAX).saturating_sub(started.elapsed());
            if !wait.is_zero() {
                tokio::time::sleep(wait).await;
            }
            bus.put_raw(RawMessage { key, payload: message.data.into_owned() }).await?;
            sent += 1;
        }
        bus.close().await;
        output.print(&json!({ "messages": sent, "skipped": skipped, "whole": damage.is_none() }), || {
            say!("Published {sent} messages, and skipped {skipped} commands and foreign keys.")
        });
        let nothing = || (sent == 0).then(|| Failure::new(Exit::Negative, "the file holds nothing to publish"));
        damage.or_else(nothing).map_or(Ok(()), |failure| Err(failure.after_result()))
    }
}
