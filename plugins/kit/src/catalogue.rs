//! Every cycle that a site knows, and the node that answers it.

use omm_dialects::read_declaration;
use omm_schemas::{
    CycleDeclaration, Name, RunHeader,
    declaration::{Motion, THIRD_PARTY_CYCLE_NUMBERS},
};

#[derive(Clone, Debug)]
pub struct ListedCycle {
    pub declaration: CycleDeclaration,
    pub node: Name,
    /// A built-in cycle is exported even if the site has no node for it, and then ends in an alarm.
    pub is_served: bool,
    /// The text of a third party's declaration.
    pub third_party: Option<String>,
}

impl ListedCycle {
    /// Begins the cause of a stop, so that a third party's cycle is named, whoever refused it.
    pub fn blame(&self) -> String {
        self.third_party.as_ref().map(|_| format!("the plugin {}: ", self.node)).unwrap_or_default()
    }
}

/// In the order of the cycles' numbers.
#[derive(Clone, Debug, Default)]
pub struct Catalogue(Vec<ListedCycle>);

impl Catalogue {
    pub fn iter(&self) -> impl Iterator<Item = &ListedCycle> {
        self.0.iter()
    }

    pub fn declarations(&self) -> impl Iterator<Item = &CycleDeclaration> {
        self.iter().map(|cycle| &cycle.declaration)
    }

    pub fn get(&self, number: u32) -> Option<&ListedCycle> {
        self.iter().find(|cycle| cycle.declaration.number == number)
    }

    pub fn declaration(&self, number: u32) -> Option<&CycleDeclaration> {
        self.get(number).map(|cycle| &cycle.declaration)
    }

    /// Gives a run that was stored without labels those of its cycle.
    pub fn label(&self, header: &mut RunHeader) {
        if header.labels.is_none() {
            header.labels = self.declaration(header.call.cycle).map(CycleDeclaration::labels);
        }
    }

    pub fn add_built_in(&mut self, text: &str, node: &Name, is_served: bool) -> Result<(), String> {
        let declaration = read_declaration(text).map_err(|error| error.to_string())?;
        self.add(ListedCycle { declaration, node: node.clone(), is_served, third_party: None })
    }

    /// The error has the cause and the remedy.
    pub fn add_third_party(&mut self, text: &str, node: &Name) -> Result<(), String> {
        let declaration = read_declaration(text).map_err(|error| error.to_string())?;
        self.check_is_free(&declaration)?;
        check_third_party(&declaration)?;
        self.add(ListedCycle { declaration, node: node.clone(), is_served: true, third_party: Some(text.to_owned()) })
    }

    fn add(&mut self, cycle: ListedCycle) -> Result<(), String> {
        self.check_is_free(&cycle.declaration)?;
        self.0.push(cycle);
        self.0.sort_by_key(|cycle| cycle.declaration.number);
        Ok(())
    }

    fn check_is_free(&self, new: &CycleDeclaration) -> Result<(), String> {
        for ListedCycle { declaration, node, .. } in self.iter() {
            if declaration.number == new.number {
                return Err(format!(
                    "it claims P{}, and so does {node}. Give it a free number from 1170 to 1199",
                    new.number
                ));
            } else if declaration.name == new.name {
                return Err(format!("it claims the name {:?}, and so does {node}. Give it another", new.name));
            }
        }
        Ok(())
    }
}

/// The user states K and Q for a call, and no third party's declaration may take it beyond them.
fn check_third_party(cycle: &CycleDeclaration) -> Result<(), String> {
    let has_other_floor = match &cycle.motion {
        Motion::Legs(legs) => legs.floor_mm.is_some() || legs.tool_change.is_some(),
        Motion::Stations(stations) => stations.second.is_some(),
        _ => false,
    };
    let end = if let Motion::Recording(end) = &cycle.motion { end.number } else { cycle.number };
    if let Some(number) = [cycle.number, end].iter().find(|number| !THIRD_PARTY_CYCLE_NUMBERS.contains(number)) {
        Err(format!("P{number} is kept for omm's own cycles. Choose a number from 1170 to 1199"))
    } else if has_other_floor {
        Err("a third party's cycle goes no lower than K below its start. Leave out floor_mm, tool_change and second"
            .into())
    } else {
        Ok(())
    }
}
