//! One check on a point sensor that is a Python program on the bus, through a router of our own.

use super::{AIM_IT, Check, Subject, ensure, failed};
use crate::{failure::Failure, site::external::External};
use omm_kit::{OutsideProgram, check_figures};
use omm_node::{DecodeError, Endpoint, Node, Observer, RequestError, Router};
use omm_schemas::*;
use std::path::Path;

const CAPTURE: Capture = Capture {
    settings: SensorSettings { frequency_hz: 3000.0, power: 2000, auto_exposure: false },
    captures: 256,
    good_enough_mm: None,
};

pub async fn check(subject: &Subject, check: Check) -> Result<(), Failure> {
    let (bus, name) = (Endpoint::free().map_err(Failure::fault)?, Name::literal("sensor"));
    let scope = Scope { site: Name::literal("check"), machine: Name::literal("check") };
    let _router = Router::start(&bus).await?;
    let client = Node::visit(&bus, scope.clone()).await?;
    let program = External {
        command: OutsideProgram(vec![subject.python.clone(), subject.file.display().to_string()]),
        declarations: Vec::new(),
        config: subject.config.clone(),
    };
    for _ in 0..if check == Check::Restart { 3 } else { 1 } {
        let mut node = program.spawn(Path::new(""), &bus, &scope, &name).map_err(Failure::input)?;
        let lifeline = node.stdin.take();
        tokio::select! {
            outcome = question(subject, check, &bus, &client, &name) => outcome?,
            status = node.wait() => {
                let cause = format!("it ended ({}), for the reason above", status.map_err(Failure::fault)?);
                return Err(if check == Check::Version { Failure::input(format!("{cause}. Are the packages of requirements.txt installed?")) } else { failed(cause) });
            }
        }
        // It must end when its standard input closes.
        if matches!(check, Check::Lifecycle | Check::Restart) {
            drop(lifeline);
            node.wait().await.map_err(Failure::fault)?;
        }
    }
    Ok(())
}

async fn question(subject: &Subject, check: Check, bus: &Endpoint, client: &Node, name: &Name) -> Result<(), Failure> {
    let patience = 2 * subject.limit;
    let info = match client.request_once(name, &ConfigureSensor { settings: CAPTURE.settings }, patience).await {
        Err(
            error @ (RequestError::BadReply { cause: DecodeError::OtherVersion { .. }, .. }
            | RequestError::Fault(Fault { kind: FaultKind::BadMessage, .. })),
        ) => {
            return Err(Failure::input(error));
        }
        // A node that reports its device's fault speaks our version.
        Err(RequestError::Fault(_)) if check == Check::Version => return Ok(()),
        outcome => outcome.map_err(failed)?,
    };
    let capture = async || client.request(name, "one", &CAPTURE, patience).await.map_err(failed);
    match check {
        Check::Version => Ok(()),
        Check::Timeouts | Check::Restart => capture().await.map(drop),
        Check::Lifecycle => {
            Observer::connect(bus).await?.subscribe::<Heartbeat>().await?.next().await;
            let again = client.request_once(name, &DescribeSensor {}, patience).await.map_err(failed)?;
            ensure(again == info && !info.id.model.is_empty(), || {
                "it must state a model, and the same figures each time".into()
            })?;
            let [first, second] = [capture().await?, capture().await?].map(|captured| format!("{captured:?}"));
            ensure(first == second, || "a command that is sent again must get the same reply".into())
        }
        Check::Units => {
            check_figures(&info).map_err(failed)?;
            let reading = capture().await?.reading;
            let in_range = reading
                .measured_mm()
                .is_some_and(|(mm, _)| (mm - info.stand_off_mm).abs() <= info.depth_of_field_mm / 2.0);
            ensure(in_range, || {
                format!("it gives no distance within its range ({}). {AIM_IT}", reading.status.as_str())
            })
        }
    }
}
