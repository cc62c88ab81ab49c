use crate::{certificates::identity_of, site::Site};
use omm_kit::{Examination, Severity};
use omm_schemas::DescribePlant;
use std::time::{Duration, Instant};

pub(super) async fn check(examination: &mut Examination<'_>, site: &Site) {
    let Some(plant) = &site.plant else { return };
    let identity = identity_of(site, plant).map_err(|failure| failure.to_string());
    let valid = identity.and_then(|own| {
        own.warning().map_or(Ok(format!("{}, until {}", own.common_name, own.expires.strftime("%Y-%m-%d"))), Err)
    });
    examination.note("certificate", Severity::NotReady, valid);
    let Some(address) = &plant.connect else { return };
    // The router may have only just started.
    let started = Instant::now();
    let outcome = loop {
        match examination.client.request_plant(&DescribePlant {}, Examination::PATIENCE).await {
            Ok(_) => break Ok(format!("its store answers on {address}")),
            Err(_) if started.elapsed() < Examination::PATIENCE => tokio::time::sleep(Duration::from_millis(200)).await,
            Err(_) => {
                break Err(format!(
                    "no store answers on {address}. Check the link, that the plant's certificate has this host, and that its site file lists this machine"
                ));
            }
        }
    };
    examination.note("plant", Severity::Fault, outcome);
}
