//! A site's own authority, and the certificates that it issues.

use crate::{failure::Failure, output::create_directory, site::Site};
use jiff::Timestamp;
use omm_node::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, PlantSettings, Role};
use omm_schemas::Name;
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose, PublicKeyData,
};
use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};
use x509_parser::pem::{Pem, parse_x509_pem};

const AUTHORITY_KEY_FILE: &str = "authority-key.pem";
const AUTHORITY_DAYS: u32 = 30 * 365;
const WARNING_DAYS: i64 = 30;

/// What a certificate says.
pub struct Identity {
    file: PathBuf,
    pub common_name: String,
    pub expires: Timestamp,
    public_key: Vec<u8>,
    pem: Pem,
}

fn read(file: &Path) -> Result<String, Failure> {
    fs::read_to_string(file)
        .map_err(|error| Failure::input(format!("cannot read {}: {error}. `omm certs` makes it", file.display())))
}

fn read_key(file: &Path) -> Result<KeyPair, Failure> {
    KeyPair::from_pem(&read(file)?)
        .map_err(|_| Failure::input(format!("{} holds no private key. Copy it again", file.display())))
}

impl Identity {
    fn read(file: PathBuf) -> Result<Self, Failure> {
        let (text, unreadable) =
            (read(&file)?, format!("{} holds no certificate of omm's. Copy it again", file.display()));
        let parse = || {
            let (_, pem) = parse_x509_pem(text.as_bytes()).ok()?;
            let certificate = pem.parse_x509().ok()?;
            let common_name = certificate.subject().iter_common_name().next()?.as_str().ok()?.to_owned();
            let expires = Timestamp::from_second(certificate.validity().not_after.timestamp()).ok()?;
            let public_key = certificate.public_key().raw.to_vec();
            Some(Self { file, common_name, expires, public_key, pem })
        };
        parse().ok_or_else(|| Failure::input(unreadable))
    }

    fn is_signed_by(&self, authority: &Self) -> Option<bool> {
        Some(self.pem.parse_x509().ok()?.verify_signature(Some(authority.pem.parse_x509().ok()?.public_key())).is_ok())
    }

    /// Of a folder that `issue` has made, if its three files are there and belong together.
    pub fn in_folder(folder: &Path) -> Result<Self, Failure> {
        let identity = Self::read(folder.join(CERTIFICATE_FILE))?;
        let authority = Self::read(folder.join(AUTHORITY_FILE))?;
        if identity.is_signed_by(&authority) != Some(true) {
            return Err(Failure::input(format!(
                "the certificate in {} is not from the authority there. Copy the whole folder again",
                folder.display()
            )));
        }
        if read_key(&folder.join(KEY_FILE))?.subject_public_key_info() != identity.public_key {
            return Err(Failure::input(format!(
                "the key in {} is not its certificate's. Copy the whole folder again",
                folder.display()
            )));
        }
        Ok(identity)
    }

    pub fn warning(&self) -> Option<String> {
        let days = self.expires.duration_since(Timestamp::now()).as_hours() / 24;
        let (file, date) = (self.file.display(), self.expires.strftime("%Y-%m-%d"));
        (days < WARNING_DAYS).then(|| {
            format!("{file} holds only until {date}, and the link to the plant with it. Issue another with `omm certs`")
        })
    }
}

/// The site's own certificate, if it is the one that its file calls for.
pub fn identity_of(site: &Site, plant: &PlantSettings) -> Result<Identity, Failure> {
    let (identity, expected) =
        (Identity::in_folder(&plant.certificates)?, plant.role(&site.scope).common_name(&site.scope.site));
    if identity.common_name == expected {
        return Ok(identity);
    }
    Err(Failure::input(format!(
        "{} is for {:?}, and this site file needs one for {expected:?}",
        identity.file.display(),
        identity.common_name
    )))
}

/// It is valid from long ago, so that a PC with a wrong clock still takes it.
fn parameters(common_name: &str, hosts: &[String], days: u32) -> Result<CertificateParams, Failure> {
    let mut parameters =
        CertificateParams::new(hosts).map_err(|_| Failure::input("--host takes names or addresses in ASCII"))?;
    parameters.distinguished_name = DistinguishedName::new();
    parameters.distinguished_name.push(DnType::CommonName, common_name);
    parameters.not_after =
        (std::time::SystemTime::now() + std::time::Duration::from_secs(86_400 * u64::from(days))).into();
    Ok(parameters)
}

/// Nothing is ever replaced, and only its owner may read a key.
fn write_new(folder: &Path, files: &[(&str, String)]) -> Result<(), Failure> {
    create_directory(folder)?;
    if let Some((name, _)) = files.iter().find(|(name, _)| folder.join(name).exists()) {
        return Err(Failure::input(format!(
            "{} exists. Choose another folder with --out",
            folder.join(name).display()
        )));
    }
    files.iter().try_for_each(|(name, text)| {
        let mut options = fs::File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, if name.ends_with(KEY_FILE) { 0o600 } else { 0o644 });
        let written = options
            .write(true)
            .create_new(true)
            .open(folder.join(name))
            .and_then(|mut file| file.write_all(text.as_bytes()));
        written.map_err(|error| Failure::input(format!("cannot write {}: {error}", folder.join(name).display())))
    })
}

pub fn make_authority(site: &Name, folder: &Path) -> Result<Identity, Failure> {
    let (mut own, key) =
        (parameters(&format!("{site}/authority"), &[], AUTHORITY_DAYS)?, KeyPair::generate().map_err(Failure::fault)?);
    (own.is_ca, own.key_usages) = (IsCa::Ca(BasicConstraints::Constrained(0)), vec![KeyUsagePurpose::KeyCertSign]);
    let certificate = own.self_signed(&key).map_err(Failure::fault)?;
    write_new(folder, &[(AUTHORITY_KEY_FILE, key.serialize_pem()), (AUTHORITY_FILE, certificate.pem())])?;
    Identity::read(folder.join(AUTHORITY_FILE))
}

/// Only the plant's certificate can serve, so no machine can pose as the plant.
pub fn issue(authority: &Path, role: &Role, hosts: &[String], days: u32, folder: &Path) -> Result<Identity, Failure> {
    let (root, signer) =
        (Identity::read(authority.join(AUTHORITY_FILE))?, read_key(&authority.join(AUTHORITY_KEY_FILE))?);
    let site = root
        .common_name
        .strip_suffix("/authority")
        .and_then(|site| site.parse().ok())
        .filter(|_| signer.subject_public_key_info() == root.public_key);
    let site: Name = site
        .ok_or_else(|| Failure::input(format!("{} is not the folder of an authority of omm's", authority.display())))?;
    let (mut own, key) =
        (parameters(&role.common_name(&site), hosts, days)?, KeyPair::generate().map_err(Failure::fault)?);
    own.extended_key_usages = vec![if *role == Role::Plant {
        ExtendedKeyUsagePurpose::ServerAuth
    } else {
        ExtendedKeyUsagePurpose::ClientAuth
    }];
    own.use_authority_key_identifier_extension = true;
    let root_text = read(&root.file)?;
    let certificate = Issuer::from_ca_cert_pem(&root_text, signer)
        .and_then(|issuer| own.signed_by(&key, &issuer))
        .map_err(Failure::fault)?;
    write_new(
        folder,
        &[(KEY_FILE, key.serialize_pem()), (CERTIFICATE_FILE, certificate.pem()), (AUTHORITY_FILE, root_text)],
    )?;
    Identity::in_folder(folder)
}
