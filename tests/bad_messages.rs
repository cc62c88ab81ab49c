//! Messages that cannot be read, on every key of every plugin.

use crate::support::*;
use omm_node::{Endpoint, MAX_MESSAGE_BYTES, Observer, RawMessage, decode};
use omm_schemas::{Fault, FaultKind};
use rmpv::Value;
use std::{collections::BTreeMap, fs, time::Duration};

fn every_plugin() -> LiveSite {
    LiveSite::start_with("", SOCKETS, |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        let (file, driver) = (directory.join("site.toml"), "driver = 'virtual'\nOLD_ADDRESS");
        let plain = fs::read_to_string(&file).unwrap();
        let mut all =
            format!("{plain}[nodes.inspection]\n[nodes.monitor]\nlisten = '{}'\n", Endpoint::free().unwrap().address());
        for (first, add) in [
            ("[nodes.laser-scanner]", (|directory, driver| add_scanner(directory, driver, "")) as fn(_, _)),
            ("[nodes.camera]", |directory, driver| add_camera(directory, driver, "")),
            ("[nodes.lbb]", |directory, driver| add_ball_bar(directory, &format!("{driver}\nbars = 3"))),
        ] {
            fs::write(&file, &plain).unwrap();
            add(directory, driver);
            let text = fs::read_to_string(&file).unwrap();
            all += &text[text.find(first).unwrap()..text.find("[nodes.storage]").unwrap()];
        }
        fs::write(file, all).unwrap();
    })
}

/// Each with a word of its refusal.
fn spoiled(schema: &str) -> [(Vec<u8>, &'static str); 4] {
    let good = golden(schema);
    let changed = |field: &str, value: Value| {
        let Value::Map(mut fields) = rmpv::decode::read_value(&mut &good[..]).unwrap() else { panic!() };
        fields.retain(|(name, _)| name.as_str() != Some(field));
        fields.push((field.into(), value));
        let mut bytes = Vec::new();
        rmpv::encode::write_value(&mut bytes, &Value::Map(fields)).unwrap();
        bytes
    };
    [
        (good[..good.len() / 2].to_vec(), "malformed"),
        (changed("body", "text".into()), "malformed"),
        (changed("version", 2.into()), "version 2"),
        (changed("padding", vec![0u8; MAX_MESSAGE_BYTES].into()), "limit"),
    ]
}

#[tokio::test(flavor = "multi_thread")]
async fn malformed_oversized_and_later_messages_are_counted_and_dropped_and_no_node_dies() {
    let mut site = every_plugin();
    let (sender, mut expected) = (Observer::connect(&site.bus).await.unwrap(), BTreeMap::<String, u64>::new());
    let topics = site.omm(&["topic", "list", "--json"]).json();
    for topic in topics["topics"].as_array().unwrap() {
        let key = topic["key"].as_str().unwrap();
        for (payload, cause) in spoiled(topic["schema"].as_str().unwrap()) {
            let message = RawMessage { key: key.to_owned(), payload };
            if key.contains("/cmd/") {
                let reply = sender.query_raw(message, Duration::from_secs(300)).await.expect(key);
                let fault = decode::<Fault>(&reply).expect(key).body;
                assert!(fault.kind == FaultKind::BadMessage && fault.message.contains(cause), "{key}: {fault}");
                *expected.entry(key.split('/').nth(4).unwrap().to_owned()).or_default() += 1;
            } else {
                sender.put_raw(message).await.unwrap();
            }
        }
    }
    assert_eq!(expected.len(), 12, "{expected:?}");
    // What is published may be dropped on its way, so the monitor's count has no exact value.
    let mut lines = site.wait_until_healthy();
    assert!(
        lines
            .iter()
            .any(|line| line["node"] == "monitor" && number(&line["bad_messages"]) >= 4.0 && line["restarts"] == 0)
    );
    lines.retain(|line| line["node"] != "monitor");
    for line in lines {
        let count = expected.get(line["node"].as_str().unwrap()).copied().unwrap_or(0);
        assert!(line["bad_messages"] == count && line["restarts"].as_u64() <= Some(0), "{line}");
    }
    site.calibrate_and_digitize();
}
