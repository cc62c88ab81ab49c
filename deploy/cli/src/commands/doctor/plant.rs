use super::{Examination, PATIENCE};
use crate::{certificates::identity_of, failure::Exit};
use omm_schemas::DescribePlant;
use std::time::{Duration, Instant};

impl Examination<'_> {
    pub(super) async fn check_plant(&mut self) {
        let Some(plant) = &self.site.plant else { return };
        let identity = identity_of(self.site, plant).map_err(|failure| failure.to_string());
        let valid = identity.and_then(|own| {
            own.warning().map_or(Ok(format!("{}, until {}", own.common_name, own.expires.strftime("%Y-%m-%d"))), Err)
        });
        self.note("certificate", Exit::Negative, valid);
        let Some(address) = &plant.connect else { return };
        // The router may have only just started.
        let started = Instant::now();
        let outcome = loop {
            match self.client.request_plant(&DescribePlant {}, PATIENCE).await {
                Ok(_) => break Ok(format!("its store answers on {address}")),
                Err(_) if started.elapsed() < PATIENCE => tokio::time::sleep(Duration::from_millis(200)).await,
                Err(_) => {
                    break Err(format!(
                        "no store answers on {address}. Check the link, that the plant's certificate has this host, and that its site file lists this machine"
                    ));
                }
            }
        };
        self.note("plant", Exit::Fault, outcome);
    }
}
