//! Which node answers which cycle.

use super::{NodeEntry, document::Table, plugin::installed};
use omm_formats::{Flaw, read_text};
use omm_kit::Catalogue;
use omm_schemas::Name;
use std::collections::BTreeMap;

/// The control's table may name the node for these plugins' cycles, by a key with `_` for `-`.
const OVERRIDABLE: [&str; 5] = ["digitizing", "calibration", "blank-detection", "autofocus", "contour"];

/// Nodes, by the plugin whose cycles they answer.
pub(super) type Overrides = BTreeMap<&'static str, Name>;

pub(super) fn take_overrides(control: &mut Table) -> Result<Overrides, Flaw> {
    let mut overrides = Overrides::new();
    for plugin in OVERRIDABLE {
        overrides.extend(control.take_name(&plugin.replace('-', "_"))?.map(|node| (plugin, node)));
    }
    Ok(overrides)
}

pub(super) fn catalogue(nodes: &[NodeEntry], overrides: &Overrides) -> Result<Catalogue, Flaw> {
    let mut catalogue = Catalogue::default();
    for kind in installed().iter().filter(|kind| !kind.cycles.is_empty()) {
        let node = overrides.get(kind.name).cloned().map_or_else(|| node_for(kind.name, nodes), Ok)?;
        let is_served = nodes.iter().any(|listed| listed.name == node);
        kind.cycles.iter().try_for_each(|text| catalogue.add_built_in(text, &node, is_served)).map_err(Flaw::new)?;
    }
    for node in nodes {
        let refused = |cause: String| Flaw::at(node.line, format!("the plugin {} is refused: {cause}", node.name));
        for file in &node.plugin.description.cycle_files {
            let text = read_text(file).map_err(|error| refused(error.to_string()))?;
            catalogue
                .add_third_party(&text, &node.name)
                .map_err(|cause| refused(format!("{}: {cause}", file.display())))?;
        }
    }
    Ok(catalogue)
}

/// The node that has the plugin's name, or else the only one that runs it.
fn node_for(plugin: &'static str, nodes: &[NodeEntry]) -> Result<Name, Flaw> {
    let namesake = Name::literal(plugin);
    match nodes.iter().filter(|node| node.plugin.name() == plugin).collect::<Vec<_>>()[..] {
        _ if nodes.iter().any(|node| node.name == namesake) => Ok(namesake),
        [] => Ok(namesake),
        [only] => Ok(only.name.clone()),
        [first, second, ..] => Err(Flaw::at(
            second.line,
            format!(
                "{} and {} both claim the cycles of the plugin {plugin}. Name the one that is to answer them {plugin}",
                first.name, second.name
            ),
        )),
    }
}
