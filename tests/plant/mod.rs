//! Machines and their plant's server.

mod access;
mod forwarding;
mod link;
mod storm;

use crate::support::*;
use omm_node::Endpoint;
use omm_storage::{Search, Store, StoredRun};
use std::{
    fs,
    path::{Path, PathBuf},
    process::Child,
};
use tempfile::TempDir;

/// A server with its authority, which logs to a file.
pub struct Plant {
    directory: TempDir,
    pub bus: Endpoint,
    pub link: String,
    pub page: std::net::SocketAddr,
    supervisor: Option<Child>,
}

impl Plant {
    pub fn new(machines: &[&str]) -> Self {
        let link = Endpoint::free().unwrap().address().to_string();
        Self::at(&link, &link, machines)
    }

    fn at(listen: &str, link: &str, machines: &[&str]) -> Self {
        let (directory, bus) = (tempfile::tempdir().unwrap(), Endpoint::free().unwrap());
        let plant = Self {
            directory,
            bus,
            link: format!("tls/{link}"),
            page: Endpoint::free().unwrap().address(),
            supervisor: None,
        };
        plant.omm(&["init", "--plant", "--site", "test", "--json"]).json();
        let text = fs::read_to_string(plant.path("site.toml")).unwrap();
        let text = text.replace("127.0.0.1:7448", listen).replace(r#"["vmc-1", "vmc-2"]"#, &format!("{machines:?}"));
        let text = text.replace("# operations = []", "operations = ['office']");
        let text = text.replace("# listen = \"127.0.0.1:7480\"", &format!("listen = '{}'", plant.page));
        fs::write(plant.path("site.toml"), format!("{text}\n[bus]\nlisten = '{bus}'\n")).unwrap();
        plant.omm(&["certs", "authority", "test", "--json"]).json();
        let host = link.split_once(':').unwrap().0;
        plant.omm(&["certs", "plant", "--host", host, "--out", "certificates", "--json"]).json();
        plant.issue("operations", "office");
        plant
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn omm(&self, arguments: &[&str]) -> Finished {
        omm(self.directory.path(), arguments)
    }

    fn issue(&self, role: &str, name: &str) -> PathBuf {
        self.omm(&["certs", role, name, "--out", name, "--json"]).json();
        self.path(name)
    }

    /// Replaces the certificate of an operations name with one that `omm certs` would not make.
    fn reissue(&self, name: &str, change: impl FnOnce(&mut rcgen::CertificateParams)) {
        let read = |file: &str| fs::read_to_string(self.path(file)).unwrap();
        let key = |file: &str| rcgen::KeyPair::from_pem(&read(file)).unwrap();
        let issuer =
            rcgen::Issuer::from_ca_cert_pem(&read("certificates/authority.pem"), key("authority/authority-key.pem"));
        let mut certificate = rcgen::CertificateParams::default();
        certificate.distinguished_name.push(rcgen::DnType::CommonName, format!("test/operations/{name}"));
        change(&mut certificate);
        let certificate = certificate.signed_by(&key(&format!("{name}/key.pem")), &issuer.unwrap()).unwrap();
        fs::write(self.path(name).join("certificate.pem"), certificate.pem()).unwrap();
    }

    /// Gives the site in a folder this name, a certificate and the plant's address.
    pub fn admit(&self, directory: &Path, name: &str) {
        let (file, folder) = (directory.join("site.toml"), self.issue("machine", name));
        let text = fs::read_to_string(&file).unwrap().replace("\"vmc\"", &format!("{name:?}"));
        fs::write(file, format!("{text}\n[plant]\nconnect = '{}'\ncertificates = {folder:?}\n", self.link)).unwrap();
    }

    pub fn machine(&self, name: &str) -> LiveSite {
        LiveSite::start_with("", "", |directory| {
            write_strips(&directory.join("part.stl"), RAMP);
            self.admit(directory, name);
        })
    }

    pub fn start(&mut self) {
        let log = fs::File::options().create(true).append(true).open(self.path("log")).unwrap();
        self.supervisor = Some(command(self.directory.path()).arg("up").stderr(log).spawn().unwrap());
        wait_for("the plant's store", || {
            assert!(self.supervisor.as_mut().unwrap().try_wait().unwrap().is_none(), "{}", self.log());
            let heard = ["topic", "echo", "omm/v1/test/server/storage/state/heartbeat", "-n", "1", "--seconds", "5"];
            self.omm(&heard).stdout.contains("ready").then_some(())
        });
    }

    fn stop(&mut self, how: &str) {
        if let Some(mut supervisor) = self.supervisor.take() {
            signal(how, supervisor.id());
            supervisor.wait().unwrap();
        }
    }

    fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap()
    }

    /// Waits until the plant has every run of the machine in this folder, and nothing else of it. Returns them.
    pub fn wait_for_copies(&self, machine: &Path) -> Vec<StoredRun> {
        let [own, plant] =
            [machine, self.directory.path()].map(|site| Store::open_read_only(&site.join("data/omm.db")).unwrap());
        let name = Some(own.runs(1).unwrap().remove(0).header.machine);
        let contents = |store: &Store| {
            let mut runs = store.search(&Search { machine: name.clone(), ..Search::default() }, u32::MAX).unwrap();
            runs.sort_by(|a, b| a.run_id.cmp(&b.run_id));
            serde_json::to_string(&runs).unwrap()
        };
        wait_for("the plant's copies", || (contents(&own) == contents(&plant)).then_some(()));
        let runs = own.runs(u32::MAX).unwrap();
        for run in &runs {
            let copy = plant.run_of(name.as_deref(), &run.run_id).unwrap();
            assert!(records_of(&own, run) == records_of(&plant, &copy), "{}", run.run_id);
            assert!(run.files.iter().all(|file| own.file(run, file).unwrap() == plant.file(&copy, file).unwrap()));
        }
        runs
    }
}

impl Drop for Plant {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let (log, status) = (fs::read_to_string(self.path("log")), self.omm(&["status"]));
            eprintln!("The plant's log:\n{}{}{}", log.unwrap_or_default(), status.stdout, status.stderr);
        }
        self.stop("TERM");
    }
}
