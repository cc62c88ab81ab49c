//! `omm topic record` and `replay`.

use crate::support::*;
use omm_node::Observer;
use std::{fs, io::Cursor, path::Path, process::Command};

fn record(site: &LiveSite) {
    let recorded = site.omm(&["topic", "record", "cnc/state/*", "-n", "5", "--out", "a.mcap", "--json"]).json();
    assert!(recorded["messages"] == 5 && recorded["lost"] == 0, "{recorded}");
}

fn write_mcap(path: &Path, messages: &[(&str, Vec<u8>)]) {
    let mut writer = mcap::Writer::new(Cursor::new(Vec::new())).unwrap();
    for (key, payload) in messages {
        let channel_id = writer.add_channel(0, key, "msgpack", &Default::default()).unwrap();
        let header = mcap::records::MessageHeader { channel_id, sequence: 0, log_time: 0, publish_time: 0 };
        writer.write_to_known_channel(&header, payload).unwrap();
    }
    writer.finish().unwrap();
    fs::write(path, writer.into_inner().into_inner()).unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_recording_comes_back_byte_for_byte_under_another_name_and_never_as_a_command() {
    let mut site = LiveSite::with_node("", "cnc", "driver = 'virtual'\nOLD_ADDRESS\nallow_send_program = true");
    let watcher = Observer::connect(&site.bus).await.unwrap();
    let (replayed, commands) = (
        watcher.subscribe_raw("omm/v1/*/replay-vmc/**").await.unwrap(),
        watcher.subscribe_raw("**/cmd/*").await.unwrap(),
    );
    record(&site);
    site.omm(&["topic", "record", "**", "--out", "a.mcap"]).assert_fails(2, &["new name"]);
    assert_eq!(site.omm(&["topic", "replay", "a.mcap", "--speed", "100", "--json"]).json()["messages"], 5);
    let file = site.directory.path().join("a.mcap");
    let bytes = fs::read(&file).unwrap();
    for recorded in mcap::MessageStream::new(&bytes).unwrap().map(Result::unwrap) {
        let heard = replayed.next().await;
        assert!(heard.payload == *recorded.data && heard.key == recorded.channel.topic.replace("vmc", "replay-vmc"));
    }

    write_mcap(&file, &[("omm/v1/elsewhere/vmc/cnc/state/heartbeat", golden("heartbeat"))]);
    assert_eq!(site.omm(&["topic", "replay", "a.mcap"]).code, 0);
    assert_eq!(replayed.next().await.key, "omm/v1/test/replay-vmc/cnc/state/heartbeat");
    site.omm(&["topic", "replay", "a.mcap", "--plant", "tls/127.0.0.1:1", "--certificates", "."])
        .assert_fails(2, &["nobody but"]);

    let keys = ["cnc/cmd/send-program", "cnc/*/send-program", "**"].map(|end| format!("omm/v1/test/vmc/{end}"));
    write_mcap(&file, &keys.each_ref().map(|key| (key.as_str(), golden("send-program"))));
    let refused = site.omm(&["topic", "replay", "a.mcap", "--keep-keys"]);
    assert!(refused.code == 1 && refused.stdout.contains("skipped 3"), "{refused:?}");
    watcher.put_raw(omm_node::RawMessage { key: "end/cmd/end".into(), payload: vec![] }).await.unwrap();
    assert_eq!(commands.next().await.key, "end/cmd/end");
    let omm_schemas::SendProgram { name, text } = golden_body();
    fs::write(site.directory.path().join(&name), text).unwrap();
    assert_eq!(site.omm(&["cnc", "send", &name]).code, 0, "the control would refuse a program that it had");

    fs::write(&file, &bytes[..bytes.len() / 2]).unwrap();
    site.omm(&["topic", "replay", "a.mcap", "--speed", "100"]).assert_fails(2, &["cut short"]);
    site.omm(&["topic", "replay", "site.toml"]).assert_fails(2, &["no MCAP file"]);
    site.wait_until_healthy();
}

#[test]
#[ignore = "needs Python with mcap and msgpack"]
fn pythons_mcap_package_reads_a_recording() {
    let site = LiveSite::start("", "");
    record(&site);
    let script = "import mcap.reader, msgpack
reader = mcap.reader.make_reader(open('a.mcap', 'rb'), validate_crcs=True)
assert reader.get_summary().statistics.message_count == 5
for _, channel, message in reader.iter_messages():
    envelope = msgpack.unpackb(message.data)
    assert (envelope['valid_at_ns'], envelope['schema']) == (message.publish_time, channel.metadata['schema'])
    print(channel.topic)";
    let topics = succeed(Command::new("python3").args(["-c", script]).current_dir(site.directory.path()));
    assert!(topics.lines().count() == 5 && topics.contains("omm/v1/test/vmc/cnc/state/heartbeat"));
}
