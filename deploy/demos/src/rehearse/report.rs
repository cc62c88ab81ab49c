//! A rehearsal's page, and its pictures of the path over the part.

use super::{Rehearse, Rehearsed, solids::Solids};
use crate::{failure::Failure, output::write_file};
use omm_report::{Block, PathScene, Sheet, Stretch, View};
use omm_schemas::Verdict;
use std::path::{Path, PathBuf};

const PAGE: &str = "rehearsal.html";
const VIEWS: [(View, &str, &str); 2] = [
    (View::FromAbove, "path.png", "The path from above"),
    (View::FromTheFront, "path-front.png", "The path from the front"),
];

pub fn remove(folder: &Path) {
    for name in VIEWS.map(|(_, name, _)| name).into_iter().chain([PAGE]) {
        let _ = std::fs::remove_file(folder.join(name));
    }
}

/// Returns the page's path.
pub fn write(options: &Rehearse, rehearsed: &Rehearsed, solids: &Solids) -> Result<PathBuf, Failure> {
    let trail = &rehearsed.trail;
    let moves = trail.points.windows(2).filter(|pair| !pair[1].begins);
    let collision = trail.collision.as_ref().map(|hit| (hit.place_mm, "tip at the collision"));
    let scene = PathScene {
        part: &solids.part,
        fixtures: solids.fixtures.iter().map(|(_, mesh)| mesh).collect(),
        path: moves
            .map(|pair| Stretch { ends_mm: [pair[0].place_mm, pair[1].place_mm], is_rapid: pair[1].is_rapid })
            .collect(),
        mark: collision.or(trail.closest.as_ref().map(|closest| (closest.place_mm, "least clearance"))),
    };
    let mut sections = vec![("Result".to_owned(), Block::Facts(rehearsed.facts()))];
    for (view, name, heading) in VIEWS {
        let picture = scene.picture(view);
        write_file(&options.out.join(name), |out| picture.write_png(out))?;
        sections.push((heading.into(), Block::Picture(picture)));
    }
    let shown = |file: &PathBuf| file.display().to_string();
    let mut trace = vec![
        ("Program", shown(&options.program)),
        ("Part", format!("{}, at {}", shown(&options.part), options.part_origin)),
    ];
    trace.extend(options.fixture.iter().map(|file| ("Fixture", shown(file))));
    trace.extend(options.site.iter().map(|file| ("Site", shown(file))));
    trace.push(("Software", format!("omm {}", omm_node::SOFTWARE_VERSION)));
    let (headline, reason) = rehearsed.ending();
    let sheet = Sheet {
        title: "Rehearsal",
        subject: shown(&options.program),
        simulated: true,
        outcome: if rehearsed.completed { Verdict::Good } else { Verdict::Bad },
        headline: headline.into(),
        reason,
        notes: rehearsed.notes.clone(),
        sections,
        trace,
    };
    let page = options.out.join(PAGE);
    write_file(&page, |out| out.write_all(sheet.to_html().as_bytes())).map(|()| page)
}
