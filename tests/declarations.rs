//! What is made from the cycles' declarations: the manual's tables, the alarms' texts, the list and the routes.
//! `OMM_UPDATE_DOCS=1` rewrites the tables.

use crate::support::*;
use omm_dialects::{manual, read_declaration};
use omm_node::Endpoint;
use omm_schemas::{Alarm, CycleDeclaration};
use std::{fs, path::Path};

const TEMPLATE: &str = include_str!("../deploy/cli/templates/cycle/cycle.toml");
/// LinuxCNC's work offsets hold an angle themselves.
const ONLY_ON_FANUC: [Alarm; 2] = [Alarm::ANGLES_IN_USE, Alarm::NO_ANGLE];

fn texts_in(folder: &Path) -> Vec<String> {
    let files = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    files.map(|file| fs::read_to_string(file).unwrap()).collect()
}

pub fn built_in() -> Vec<CycleDeclaration> {
    let services = fs::read_dir(in_repository("plugins/services")).unwrap().map(|entry| entry.unwrap().path());
    services
        .flat_map(|service| texts_in(&service.join("cycles")))
        .map(|text| read_declaration(&text).unwrap())
        .collect()
}

#[test]
fn the_manual_has_every_cycles_tables_and_every_alarm_as_they_are_declared() {
    let row = |(alarm, text, remedy): &(Alarm, &str, &str)| format!("| {} | {text} | {remedy} |\n", alarm.number());
    let alarms = "| Alarm | Text | Remedy |\n| --- | --- | --- |\n\
                  | 3101 to 3126 | names the argument, A to Z | Give it within its range, with a decimal point. |\n"
        .to_owned()
        + &Alarm::GENERAL.iter().map(row).collect::<String>();
    let blocks = built_in().into_iter().map(|cycle| (format!("cycle {}", cycle.number), manual::tables(&cycle)));
    for (name, block) in blocks.chain([("alarms".to_owned(), alarms)]) {
        let mark = format!("<!-- {name} -->\n");
        let mut files = fs::read_dir(in_repository("docs")).unwrap().map(|entry| entry.unwrap().path());
        let file = files.find(|file| fs::read_to_string(file).is_ok_and(|text| text.contains(&mark))).expect(&mark);
        let page = fs::read_to_string(&file).unwrap();
        let (before, rest) = page.split_once(&mark).unwrap();
        let fresh = format!("{before}{mark}{block}\n{}", &rest[rest.find("<!-- end -->").unwrap()..]);
        if std::env::var_os("OMM_UPDATE_DOCS").is_some() {
            fs::write(&file, &fresh).unwrap();
        }
        assert!(
            fs::read_to_string(&file).unwrap() == fresh,
            "{} is stale: run this test with OMM_UPDATE_DOCS=1",
            file.display()
        );
    }
}

#[test]
fn every_alarm_is_raised_with_its_listed_text_and_fits_the_screen() {
    let folder = tempfile::tempdir().unwrap();
    let fanuc = omm(folder.path(), &["cycles", "export"]).stdout;
    omm(folder.path(), &["cycles", "export", "--json", "--control", "linuxcnc", "--out", "."]).json();
    let linuxcnc = texts_in(folder.path()).concat();
    for (alarm, words, _) in Alarm::GENERAL {
        assert!(fanuc.contains(&format!("#3000={}({words})", alarm.0)), "{alarm}");
        assert!(
            linuxcnc.contains(&format!("(ABORT, 3{} {words})", alarm.0)) || ONLY_ON_FANUC.contains(alarm),
            "{alarm}"
        );
    }
    for raised in fanuc.split("#3000=").skip(1) {
        let (number, words) = raised.lines().next().unwrap().trim_end_matches(')').split_once('(').unwrap();
        assert!(words.len() <= 26, "{words}");
        let letter = number.parse().ok().and_then(|number| Alarm(number).letter());
        assert!(letter.is_none_or(|letter| words.starts_with(&format!("{letter} "))), "{number} {words}");
    }
    let is_on_tape =
        |byte: u8| byte.is_ascii_uppercase() || byte.is_ascii_digit() || b" \n%#=()[]+-*/.".contains(&byte);
    assert!(fanuc.bytes().all(is_on_tape));
}

/// A site with a third party's cycle for each of these declarations, named `first`, `second` and so on.
fn site_with(declarations: &[&str], cycles: &str, nodes: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut site = site_text(Endpoint::free().unwrap(), Endpoint::free().unwrap(), cycles, "") + nodes;
    for (name, text) in ["first", "second"].into_iter().zip(declarations) {
        fs::write(folder.path().join(format!("{name}.toml")), text).unwrap();
        site += &format!("\n[nodes.{name}]\nplugin = 'cycle'\ndeclaration = '{name}.toml'\ncommand = ['true']\n");
    }
    fs::write(folder.path().join("site.toml"), site).unwrap();
    folder
}

fn changed(old: &str, new: &str) -> String {
    assert!(TEMPLATE.contains(old), "{old}");
    TEMPLATE.replacen(old, new, 1)
}

#[test]
fn the_list_has_each_cycle_with_its_arguments_results_and_node() {
    let folder = site_with(&[TEMPLATE], "program_base = 8120\nvariable_base = 500", "");
    let listed = omm(folder.path(), &["cycles", "list", "--json"]).json();
    let cycles = listed["cycles"].as_array().unwrap();
    let numbers: Vec<f64> = cycles.iter().map(|cycle| number(&cycle["number"]) - 1100.0).collect();
    assert_eq!(numbers, [20.0, 21.0, 22.0, 30.0, 31.0, 40.0, 41.0, 42.0, 50.0, 51.0, 52.0, 70.0]);
    let (digitize, blank, own) = (&cycles[0], &cycles[3], &cycles[11]);
    assert!(digitize["name"] == "digitize" && digitize["node"] == "digitizing" && blank["node"].is_null());
    assert!(digitize["arguments"][4]["letter"] == "R" && digitize["arguments"][4]["max"] == 3.0);
    assert!(own["program"] == 8170 && own["node"] == "first" && own["results"][0]["variable"] == 513, "{own}");
    assert!(omm(folder.path(), &["cycles", "list", "P8170"]).stdout.contains("how far the second spot lies below"));
    omm(folder.path(), &["cycles", "list", "bore"]).assert_fails(2, &["no cycle"]);
}

#[test]
fn two_claims_to_one_cycle_are_refused_with_both_names() {
    let other_name = changed("name = \"my_plugin\"", "name = \"other\"");
    let twins = "[nodes.left]\nplugin = 'probe'\n[nodes.right]\nplugin = 'probe'";
    for (declarations, nodes, words) in [
        (&[TEMPLATE, &other_name][..], "", ["plugin second", "P1170, and so does first"]),
        (
            &[TEMPLATE, &changed("number = 1170", "number = 1171")],
            "",
            ["plugin second", "name \"my_plugin\", and so does first"],
        ),
        (&[&changed("number = 1170", "number = 1120")], "", ["plugin first", "P1120, and so does digitizing"]),
        (&[], twins, ["left and right", "plugin probe"]),
    ] {
        let folder = site_with(declarations, "", nodes);
        for command in [&["up"][..], &["cycles", "export"], &["doctor"]] {
            omm(folder.path(), command).assert_fails(2, &words);
        }
    }
}

#[test]
fn a_declaration_that_is_unsound_or_that_a_dialect_cannot_express_is_refused_with_the_plugins_name() {
    let deep = "ABS[ABS[ABS[ABS[ABS[D]]]]] GT 9";
    let long = format!("{}D GT 9", "D+E+".repeat(12));
    for (old, new, control, cause) in [
        ("number = 1170", "number = 1124", "fanuc", "kept for omm's own"),
        ("number = 1170", "number = 9001", "fanuc", "no cycle's number"),
        ("letter = \"D\"", "letter = \"G\"", "fanuc", "no dialect can pass"),
        ("letter = \"E\"", "letter = \"D\"", "fanuc", "declared twice"),
        ("max = 500, default = 0", "max = 500, default = 600", "fanuc", "outside its range"),
        ("max = 500", "maximum = 500", "fanuc", "line 16"),
        ("max = 500", "max = 500.1234567", "fanuc", "at most 8 digits"),
        ("{ letter = \"Q\" }", "{ letter = \"Q\", default = 0 }", "fanuc", "the user's to give"),
        ("    { letter = \"Q\" },\n", "", "fanuc", "needs { letter = \"Q\" }"),
        ("{ letter = \"K\",", "{ letter = \"K\", max = 9999,", "fanuc", "same range in every cycle"),
        ("margin_mm = \"0.01\"", "margin_mm = \"R\"", "fanuc", "R, which is no argument"),
        ("margin_mm = \"0.01\"", "margin_mm = \"1]\\nG00 Z-500.\"", "fanuc", "should be"),
        ("margin_mm = \"0.01\"", "margin_mm = \"1\"\nfloor_mm = \"-999\"", "fanuc", "no lower than K"),
        ("NO SURFACE AT THE STEP", "NO)G00 Z-500.(", "fanuc", "cannot show"),
        ("NO SURFACE AT THE STEP", "THERE IS NO SURFACE AT THE STEP", "fanuc", "FANUC cannot express"),
        ("{ number = 3190", "{ number = 3140", "fanuc", "not yours to define"),
        ("D EQ 0 AND E EQ 0", deep, "fanuc", "brackets nest"),
        ("D EQ 0 AND E EQ 0", &long, "linuxcnc", "LinuxCNC cannot express"),
        ("name = \"height_mm\"", "name = \"step\"", "linuxcnc", "use #<_omm_step> themselves"),
        ("name = \"my_plugin\"", "name = \"legs\"", "linuxcnc", "omm_legs is taken"),
    ] {
        let folder = site_with(&[&changed(old, new)], "", "");
        omm(folder.path(), &["cycles", "export", "--control", control, "--out", "nc"])
            .assert_fails(2, &["plugin first", cause]);
        assert!(!folder.path().join("nc").exists());
        if control == "fanuc" {
            omm(folder.path(), &["up"]).assert_fails(2, &["plugin first", cause]);
        }
    }
    omm(site_with(&[TEMPLATE], "program_base = 9966", "").path(), &["up"])
        .assert_fails(2, &["plugin first", "program_base"]);
}

#[test]
fn a_declarations_words_and_numbers_reach_nc_text_as_they_are() {
    let hostile = changed("Height of a step", "Step) G00 Z-500. (%").replace("max = 500", "max = 20000");
    let hostile = hostile.replace("Start with the spot on the upper face, at about stand-off.", "Site blocks - orient");
    let folder = site_with(&[&hostile], "blocks.orient = ['M19']", "");
    omm(folder.path(), &["cycles", "export", "--json", "--out", "."]).json();
    let wrapper = fs::read_to_string(folder.path().join("O1170.nc")).unwrap();
    assert!(
        wrapper.contains("O1170(OMM STEP G00 Z-500.)\n")
            && wrapper.contains("[#7 GT 20000]")
            && !wrapper.contains("M19"),
        "{wrapper}"
    );
}

#[test]
fn a_cycle_goes_to_the_node_that_declares_it_unless_the_controls_table_names_another() {
    let rename = |directory: &Path, cnc: &str| {
        write_strips(&directory.join("part.stl"), RAMP);
        replace_node(directory, "cnc", &format!("driver = 'virtual'\nOLD_ADDRESS\n{cnc}"));
        let text = fs::read_to_string(directory.join("site.toml")).unwrap();
        let text = text.replace("[nodes.calibration]", "[nodes.spheres]\nplugin = 'calibration'");
        let other = "[nodes.fine]\nplugin = 'digitizing'\n[nodes.digitizing]\nsensor = 'none'";
        fs::write(directory.join("site.toml"), text.replace("[nodes.digitizing]", other)).unwrap();
    };
    LiveSite::start_with("", "", |directory| rename(directory, "digitizing = 'fine'")).calibrate_and_digitize();
}
