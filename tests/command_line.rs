//! Files and flags that are wrong, and the commands that need no site.

use crate::support::*;
use omm_node::Endpoint;
use std::fs;

#[test]
fn a_wrong_site_file_is_refused_with_its_name_line_and_remedy() {
    let directory = tempfile::tempdir().unwrap();
    let bus = Endpoint::free().unwrap();
    let good = site_text(bus, Endpoint::free().unwrap(), "settle_ms = 300", "lens = 25");
    for (right, wrong, line, remedy) in [
        ("machine = \"vmc\"", "machine = vmc", 2, "quotes"),
        ("machine = \"vmc\"", "machine = \"a/*\"", 2, "letters, digits"),
        ("machine = \"vmc\"", "", 1, "missing field `machine`"),
        (&bus.to_string()[..], "tcp/0.0.0.0:7447", 4, "use tcp/127.0.0.1"),
        ("[cycles]", "[cycle]", 5, "`cycles`"),
        ("settle_ms = 300", "settle = 300", 6, "`settle_ms`"),
        ("settle_ms = 300", "variable_base = 190", 6, "from 100 to 150"),
        ("lens = 25", "lens = 35", 11, "use 25 or 50"),
        ("lens = 25", "look_ahead = 0", 11, "from 1 to 100"),
        ("[nodes.cnc]", "[nodes.cmc]", 12, "ch-sensor, cnc"),
        ("nominal_offset_mm = [0, 0, -180]", "", 18, "missing field `nominal_offset_mm`"),
    ] {
        fs::write(directory.path().join("shop.toml"), good.replace(right, wrong)).unwrap();
        omm(directory.path(), &["up", "shop.toml"]).assert_fails(2, &[&format!("shop.toml: line {line}:"), remedy]);
    }
    omm(directory.path(), &["up", "absent.toml"]).assert_fails(2, &["absent.toml", "Check the path"]);
}

#[test]
fn a_wrong_part_file_is_refused_by_the_demo_and_by_a_site() {
    let directory = tempfile::tempdir().unwrap();
    let site = site_text(Endpoint::free().unwrap(), Endpoint::free().unwrap(), "", "");
    fs::write(directory.path().join("site.toml"), &site).unwrap();
    fs::write(directory.path().join("part.stl"), "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0\n").unwrap();
    for arguments in [&["up"][..], &["demo", "--part", "part.stl"]] {
        omm(directory.path(), arguments).assert_fails(2, &["part.stl: line 4:", "Export the part again"]);
    }
    write_strips(&directory.path().join("part.stl"), RAMP);
    omm(directory.path(), &["demo", "--part", "part.stl", "--units", "m"]).assert_fails(2, &["36000.000 x", "--units"]);
    omm(directory.path(), &["demo", "--out", "."]).assert_fails(2, &["not a demo's site file"]);
    assert_eq!(fs::read_to_string(directory.path().join("site.toml")).unwrap(), site);
}

#[test]
fn a_wrong_cycle_ends_the_demo_with_the_alarm() {
    let directory = tempfile::tempdir().unwrap();
    let refused = omm(directory.path(), &["demo", "--json", "--cycle", "D5. E5. F1. M1000. Q-220. R2."]);
    refused.assert_fails(2, &["alarm 3108 H MISSING"]);
    assert!(serde_json::from_str::<serde_json::Value>(&refused.stdout).unwrap()["error"].is_string());
    omm(directory.path(), &["demo", "--cycle", "D5.; G00 Z-500."]).assert_fails(2, &["--cycle"]);
}

#[test]
fn calibrate_finds_the_mounting_from_a_table_and_refuses_one_distance() {
    let directory = tempfile::tempdir().unwrap();
    let (offset, direction, centre) =
        ([0.4, -0.7, -180.3], [0.0, 0.028, -0.999_607_923_137_867], [-100.0, 50.0, -400.0]);
    let calibrate = |swing_mm: f64| {
        let row = |index: u32| {
            let (polar, azimuth, distance) =
                ((f64::from(index) / 40.0).sqrt(), f64::from(index) * 2.4, 44.0 + swing_mm * f64::from(index % 3));
            let normal = [polar.sin() * azimuth.cos(), polar.sin() * azimuth.sin(), polar.cos()];
            let [x, y, z] =
                [0, 1, 2].map(|axis| centre[axis] + 10.0 * normal[axis] - offset[axis] - distance * direction[axis]);
            format!("{x};{y};{z};{distance}\r\n").replace('.', ",")
        };
        fs::write(
            directory.path().join("sphere.csv"),
            format!("X;Y;Z;Distance (mm)\r\n{}", (0..40).map(row).collect::<String>()),
        )
        .unwrap();
        omm(directory.path(), &["calibrate", "sphere.csv", "--centre", "-100,50,-400", "--radius", "10", "--json"])
    };
    let result = calibrate(2.0).json();
    for axis in 0..3 {
        assert!((result["offset_mm"][axis].as_f64().unwrap() - offset[axis]).abs() < 1e-6);
        assert!((result["direction"][axis].as_f64().unwrap() - direction[axis]).abs() < 1e-8);
    }
    calibrate(0.0).assert_fails(2, &["one distance"]);
}

#[test]
fn exported_cycles_follow_the_site_and_replace_no_edited_file() {
    let directory = tempfile::tempdir().unwrap();
    fs::write(
        directory.path().join("site.toml"),
        site_text(Endpoint::default(), Endpoint::default(), "variable_base = 500\ntimeout_s = 45", ""),
    )
    .unwrap();
    assert_eq!(
        omm(directory.path(), &["cycles", "export", "--out", "nc", "--json"]).json()["files"].as_array().unwrap().len(),
        22
    );
    let settings = directory.path().join("nc/O1123.nc");
    let text = fs::read_to_string(&settings).unwrap();
    assert!(text.contains("#543=45(TIMEOUT S)") && text.contains("#500=0") && !text.contains("#100"));
    fs::write(&settings, "edited").unwrap();
    omm(directory.path(), &["cycles", "export", "--out", "nc"]).assert_fails(2, &["O1123.nc", "--force"]);
    assert_eq!(fs::read_to_string(&settings).unwrap(), "edited");
}

#[test]
fn the_example_sites_are_read() {
    let sites =
        fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../sites")).unwrap().map(|entry| entry.unwrap().path());
    let sites: Vec<_> = sites.filter(|path| path.extension().is_some_and(|extension| extension == "toml")).collect();
    assert!(!sites.is_empty());
    for site in sites {
        assert!(
            omm(
                site.parent().unwrap(),
                &["cycles", "export", "--json", "--control", "fanuc", "--site", site.to_str().unwrap()]
            )
            .json()["text"]
                .is_string()
        );
    }
}
