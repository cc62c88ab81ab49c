//! `omm doctor`: asks a site's nodes about their devices. It moves nothing and writes nothing to them.
//!
//! A site that is down is started so that it cannot work: see [`omm_kit::Duty`].

mod plant;
#[cfg(unix)]
mod secrets;

use crate::{
    failure::Failure,
    output::{Output, table},
    site::{DEFAULT_FILE, NodeEntry, Site, external::External},
    supervisor::Supervisor,
};
use omm_kit::{Examination, Finding, Peers, Severity, Standing};
use omm_node::{BusError, Endpoint, Node, Observer};
use omm_schemas::{Health, Heartbeat, Name};
use serde_json::json;
use std::{collections::BTreeSet, path::PathBuf};

#[derive(clap::Args)]
#[command(
    after_help = "A site that is not up is started for the checks, and answers no cycle meanwhile.\n\nExample: omm doctor --site site.toml"
)]
pub struct Doctor {
    /// The site file, or its folder
    #[arg(long, value_name = "FILE", default_value = DEFAULT_FILE)]
    site: PathBuf,
}

impl Doctor {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        let site = Site::load(&self.site)?;
        let is_down = matches!(Observer::connect(&site.bus).await, Err(BusError::NoRouter(_)));
        let nodes: Vec<_> = site.nodes.iter().filter(|node| !is_down || may_start(&site, node)).collect();
        let mut supervisor = if is_down { Some(Supervisor::start_for_examination(&site, &nodes).await?) } else { None };
        let findings = examine(&site, &nodes, supervisor.as_mut()).await;
        if let Some(supervisor) = supervisor {
            supervisor.stop().await;
        }
        let findings = findings?;
        let failed: Vec<&Finding> = findings.iter().filter(|finding| !finding.passed).collect();
        output.print(
            &json!({ "passed": findings.len() - failed.len(), "failed": failed.len(), "checks": findings }),
            || {
                table(
                    findings
                        .iter()
                        .map(|finding| row![if finding.passed { "ok" } else { "MEND" }, finding.name, finding.detail]),
                );
            },
        );
        let first = failed.iter().min_by_key(|finding| finding.severity);
        first.map_or(Ok(()), |first| {
            Err(Failure::new(
                first.severity.into(),
                format!("{} to mend, first {}: {}", failed.len(), first.name, first.detail),
            )
            .after_result())
        })
    }
}

/// `nodes` are those that should be running.
async fn examine(
    site: &Site,
    nodes: &[&NodeEntry],
    supervisor: Option<&mut Supervisor>,
) -> Result<Vec<Finding>, Failure> {
    let bus = supervisor.as_ref().map_or(site.bus, |supervisor| supervisor.bus());
    let client = Node::visit(&bus, site.scope.clone()).await?;
    let listed = site.nodes.iter().map(|node| node.name.clone()).collect();
    let mut examination = Examination::new(client, &site.cycles, &site.directory, listed);
    if supervisor.is_some() {
        check_unstarted_nodes(&mut examination, site);
    }
    call_the_roll(&mut examination, site, bus, nodes, supervisor).await?;
    let (controls, others): (Vec<_>, Vec<_>) =
        site.nodes.iter().partition(|node| node.plugin.is(Standing::DrivesControl));
    for node in controls.into_iter().chain(others) {
        node.plugin.examine(&node.name, &mut examination).await;
    }
    plant::check(&mut examination, site).await;
    #[cfg(unix)]
    secrets::check(&mut examination, site);
    Ok(examination.findings)
}

/// Of the programs from outside, only sensors are started: another might answer a macro.
fn may_start(site: &Site, node: &NodeEntry) -> bool {
    let mut sensors = site.nodes.iter().filter_map(|service| Some(&service.plugin.description.peers.as_ref()?.sensor));
    !node.plugin.is(Standing::Outside)
        || node.name == Peers::default_sensor()
        || sensors.any(|sensor| *sensor == node.name)
}

fn check_unstarted_nodes(examination: &mut Examination, site: &Site) {
    for node in site.nodes.iter().filter(|node| !may_start(site, node)) {
        let Some(external) = node.plugin.settings::<External>() else { continue };
        let outcome = external.command.find(&site.directory).map(|()| {
            "its program is there, and was not started since it might move the machine. For the rest, run `omm doctor` while the site is up".into()
        });
        examination.note(&format!("{} node", node.name), Severity::BadInput, outcome);
    }
}

/// A node that runs has loaded its library and its files.
async fn call_the_roll(
    examination: &mut Examination<'_>,
    site: &Site,
    bus: Endpoint,
    nodes: &[&NodeEntry],
    mut supervisor: Option<&mut Supervisor>,
) -> Result<(), Failure> {
    let deadline = tokio::time::Instant::now() + Examination::PATIENCE;
    let heartbeats = Observer::connect(&bus).await?.subscribe::<Heartbeat>().await?;
    let mut awaited: BTreeSet<Name> = nodes.iter().map(|node| node.name.clone()).collect();
    while !awaited.is_empty() {
        let refusal = async { Some(supervisor.as_mut()?.refusal().await) };
        tokio::select! {
            (key, message) = heartbeats.next() => {
                let is_sender = |name: &Name| message.body.health != Health::Starting && key.starts_with(&site.scope.key(name, omm_schemas::Kind::State, ""));
                examination.alive.extend(awaited.iter().filter(|name| is_sender(name)).cloned());
                awaited.retain(|name| !is_sender(name));
            }
            Some(refusal) = refusal => {
                awaited.remove(&refusal.node);
                examination.note(&format!("{} node", refusal.node), Severity::BadInput, Err(refusal.cause));
            }
            () = tokio::time::sleep_until(deadline) => break,
        }
    }
    for name in awaited {
        let cause = match supervisor {
            Some(_) => "it was started, and is silent. See the log above".into(),
            None => format!(
                "it is silent on {}. See the log of `omm up`, and that no other site has this address",
                site.bus
            ),
        };
        examination.note(&format!("{name} node"), Severity::Fault, Err(cause));
    }
    if !examination.alive.is_empty() {
        let names: Vec<&str> = examination.alive.iter().map(Name::as_str).collect();
        examination.note(
            "nodes",
            Severity::Fault,
            Ok(format!("{} run, with their libraries and files", names.join(", "))),
        );
    }
    Ok(())
}
