//! Seeded faults on a plant and four machines at work. `OMM_FAULTS=200` and `OMM_SEED=7` choose how many and which.

mod host;
mod operator;

use super::*;
use host::{Host, PLANT_ADDRESS, nodes_of};
use operator::{Operator, POINTS, Work};
use rand::{Rng, SeedableRng, seq::SliceRandom};
use std::process::Stdio;

const MACHINES: [(&str, Work); 4] =
    [("points", Work::Points), ("holes", Work::Holes), ("blanks", Work::Blanks), ("paths", Work::Paths)];

#[derive(Clone, Copy, Debug)]
enum Fault {
    Kill(&'static str),
    /// The nodes end with it, as in a power cut.
    KillRouter,
    KillPlantNode(&'static str),
    KillPlantRouter,
    CutLink,
    LosePackets,
    FreezeSubscriber,
    FreezeOffice,
    ShiftClock,
}

/// Each kind once, with the machine that it strikes.
fn every_fault() -> Vec<(usize, Fault)> {
    use Fault::*;
    let mut faults = vec![(0, KillPlantNode("storage"))];
    faults.extend(
        [KillPlantRouter, CutLink, LosePackets, FreezeSubscriber, FreezeOffice, ShiftClock].map(|fault| (0, fault)),
    );
    faults.extend([(0, KillRouter), (1, KillRouter), (2, KillRouter), (1, CutLink), (2, LosePackets)]);
    for (index, (_, work)) in MACHINES.iter().enumerate() {
        faults.extend(work.nodes().iter().map(|node| (index, Kill(node))));
    }
    faults
}

fn kill_node(supervisor: u32, name: &str) {
    let find = || nodes_of(supervisor).into_iter().find(|(node, _)| node == name).map(|(_, pid)| pid);
    let first = wait_for(name, find);
    assert!(signal("KILL", first));
    wait_for("the restart", || find().filter(|pid| *pid != first));
}

/// Stops a subscriber to everything once it has heard something, for as long as `meanwhile` takes.
fn with_frozen(mut echo: std::process::Command, meanwhile: impl FnOnce()) {
    let mut subscriber = echo.stdout(Stdio::piped()).spawn().unwrap();
    std::io::Read::read_exact(subscriber.stdout.as_mut().unwrap(), &mut [0]).unwrap();
    signal("STOP", subscriber.id());
    meanwhile();
    subscriber.kill().unwrap();
    subscriber.wait().unwrap();
}

fn strike(fault: Fault, plant: &mut Plant, host: &mut Host, operator: &Operator, random: &mut impl Rng) {
    let name = host.name;
    match fault {
        Fault::Kill(node) => kill_node(host.supervisor.id(), node),
        Fault::KillRouter => host.kill_and_restart(),
        Fault::KillPlantNode(node) => kill_node(plant.supervisor.as_ref().unwrap().id(), node),
        Fault::KillPlantRouter => {
            plant.stop("KILL");
            operator.wait_for_a_program();
            plant.start();
        }
        Fault::CutLink => {
            shell(&format!("ip link set dev {name} down"));
            operator.wait_for_a_program();
            shell(&format!("ip link set dev {name} up"));
        }
        Fault::LosePackets => {
            let (chain, percent) = ("type filter hook input priority 0;", random.random_range(5..40));
            shell(&format!(
                "nft 'table inet loss {{ chain in {{ {chain} iifname {name} numgen random mod 100 < {percent} drop; }}; }}'"
            ));
            operator.wait_for_a_program();
            shell("nft delete table inet loss");
        }
        Fault::FreezeSubscriber => with_frozen(host.omm(&["topic", "echo", "**"]), || operator.wait_for_a_program()),
        Fault::FreezeOffice => {
            let mut echo = command(plant.directory.path());
            echo.args(["topic", "echo", "**", "--plant", &plant.link, "--certificates", "office"]);
            with_frozen(echo, || operator.wait_for_a_program());
        }
        Fault::ShiftClock => host.shift_clock(random.random_range(-30_000_000..30_000_000)),
    }
}

fn storm() {
    let setting = |name, default: usize| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (count, seed) = (setting("OMM_FAULTS", every_fault().len()), setting("OMM_SEED", 1));
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed as u64);
    shell("mount -t tmpfs none /run && ip link set dev lo up");
    let mut plant = Plant::at("0.0.0.0:7448", &format!("{PLANT_ADDRESS}:7448"), &MACHINES.map(|(name, _)| name));
    plant.start();
    let mut hosts: Vec<_> =
        (2..).zip(MACHINES).map(|(number, (name, work))| Host::start(&plant, name, number, work)).collect();
    let operators = MACHINES.map(|(name, work)| Operator::start(name, work));

    let mut faults = Vec::new();
    for _ in 0..count {
        if faults.is_empty() {
            faults = every_fault();
            faults.shuffle(&mut random);
        }
        let (machine, fault) = faults.pop().unwrap();
        operators[machine].wait_for_moves(random.random_range(1..30));
        println!("{fault:?} on {}", hosts[machine].name);
        strike(fault, &mut plant, &mut hosts[machine], &operators[machine], &mut random);
    }

    for ((host, operator), (_, work)) in hosts.iter().zip(operators).zip(MACHINES) {
        let (completed, alarms) = operator.finish();
        let runs = plant.wait_for_copies(host.directory.path());
        let store = Store::open_read_only(&plant.path("data/omm.db")).unwrap();
        let complete: Vec<_> = runs.iter().filter(|run| run.complete).collect();
        assert_eq!(complete.len(), completed, "{}", host.name);
        for run in complete.iter().filter(|run| run.header.call.cycle == omm_schemas::DIGITIZE_CYCLE) {
            let records = records_of(&store, &store.run_of(Some(host.name), &run.run_id).unwrap());
            let points: Vec<_> = records.iter().filter_map(|record| record.point).collect();
            assert!(stations(&records).into_iter().eq(0..POINTS) && ramp_error_mm(&points) < 0.005, "{}", run.run_id);
        }
        assert_eq!(host.omm(&["store", "check"]).output().unwrap().status.code(), Some(0));
        let readings: u32 = runs.iter().map(|run| run.records).sum();
        println!(
            "simulated, {count} faults, {work:?}: {completed} cycles complete with {readings} readings, alarms {alarms:?}"
        );
    }
    plant.omm(&["store", "check", "--json"]).json();
    assert!(!plant.log().contains("from test/machine"), "a machine was refused");
}

#[test]
#[ignore = "needs root for namespaces, iproute2, nftables and faketime"]
fn no_fault_loses_or_doubles_a_point_or_causes_a_collision() {
    in_namespaces(storm);
}
