//! Who can read the site's keys and passwords.

use crate::site::Site;
use omm_kit::{Examination, Severity};
use omm_node::KEY_FILE;
use std::{collections::BTreeSet, fs, os::unix::fs::MetadataExt, path::PathBuf};

/// The package's group, whose one member is the service. A file of root's can be lent to it.
const SERVICE_GROUP: &str = "omm";
/// The bits of a mode for reading and writing.
const BY_GROUP: u32 = 0o060;
const BY_ANYONE: u32 = 0o006;

pub(super) fn check(examination: &mut Examination, site: &Site) {
    let service_group = group_id(&fs::read_to_string("/etc/group").unwrap_or_default(), SERVICE_GROUP);
    for file in secret_files(site) {
        // The node that needs a missing file has reported it.
        let Ok(metadata) = fs::metadata(&file) else { continue };
        let mode = metadata.mode() & 0o777;
        let file = file.display();
        let outcome = if is_private(mode, metadata.gid(), service_group) {
            Ok(format!("{file} is closed to other users"))
        } else {
            Err(format!(
                "other users can read or change {file}, whose mode is {mode:03o}. Give it to the user who runs omm, and run `chmod 600` on it"
            ))
        };
        examination.note("secret", Severity::NotReady, outcome);
    }
}

fn secret_files(site: &Site) -> BTreeSet<PathBuf> {
    let of_plant = site.plant.iter().map(|plant| plant.certificates.join(KEY_FILE));
    of_plant.chain(site.nodes.iter().flat_map(|node| node.plugin.description.secret_files.clone())).collect()
}

fn is_private(mode: u32, group: u32, service_group: Option<u32>) -> bool {
    mode & BY_ANYONE == 0 && (mode & BY_GROUP == 0 || service_group == Some(group))
}

/// From the text of /etc/group.
fn group_id(groups: &str, name: &str) -> Option<u32> {
    groups.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')?.split(':').nth(1)?.parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_services_own_group_may_share_a_secret() {
        let service_group = group_id("users:x:100:ann\nommitted:x:7:\nomm:x:998:\n", SERVICE_GROUP);
        assert!(is_private(0o600, 100, service_group) && is_private(0o640, 998, service_group));
        for (mode, group) in [(0o640, 100), (0o640, 7), (0o644, 998), (0o602, 998)] {
            assert!(!is_private(mode, group, service_group), "{mode:o} of {group}");
        }
    }
}
