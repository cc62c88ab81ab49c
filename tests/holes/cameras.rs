//! Each driver of the camera, through the adapter.

use crate::{plugins::build_kind, support::*};
use omm_schemas::{Frame, GrabFrame, Name};
use omm_vision::Image;
use std::{fs, path::Path, process::Command, time::Duration};

fn start(camera: &str, prepare: impl FnOnce(&Path)) -> LiveSite {
    LiveSite::start_with("", "", |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        prepare(directory);
        add_camera(directory, camera, "");
    })
}

fn grab(site: &LiveSite) -> Result<Frame, String> {
    let ask = async {
        site.visit().await.request_once(&Name::literal("camera"), &GrabFrame {}, Duration::from_secs(300)).await
    };
    tokio::runtime::Runtime::new().unwrap().block_on(ask).map_err(|error| error.to_string())
}

#[test]
fn a_folder_gives_its_images_in_counting_order_and_refuses_a_cut_one() {
    let site = start("driver = 'folder'\nfolder = 'shots'", |directory| {
        fs::create_dir(directory.join("shots")).unwrap();
        for (number, cut) in [(10, 0), (2, 0), (11, 30)] {
            let png = Image::new(32, 32, 8, vec![number; 1024]).unwrap().to_png();
            fs::write(directory.join(format!("shots/z{number}.png")), &png[..png.len() - cut]).unwrap();
        }
    });
    assert_eq!([(); 2].map(|()| grab(&site).unwrap().pixels.0[1023]), [2, 10]);
    assert!(grab(&site).unwrap_err().contains("z11.png") && grab(&site).unwrap_err().contains("no more images"));
}

#[test]
#[ignore = "needs a C compiler"]
fn a_camera_plugin_delivers_its_12_bits() {
    let site = start("driver = 'plugin'\nlibrary = 'kind.so'", |directory| build_kind(directory, "OMM_CAMERA", 0));
    let Frame { camera, pixels } = grab(&site).unwrap();
    assert_eq!((camera.width, camera.bits, &pixels.0[6000..6002]), (64, 12, &3000u16.to_le_bytes()[..]));
}

#[test]
#[ignore = "needs Aravis, and root for its namespaces"]
fn aravis_takes_whole_fresh_frames_from_its_gige_camera_and_refuses_incomplete_ones() {
    in_namespaces(|| {
        succeed(Command::new("ip").args(["link", "set", "lo", "up"]));
        let camera = |lost_per_mille| {
            Command::new("arv-fake-gv-camera-0.8")
                .args(["-i", "127.0.0.1", "-s", "GV01", "-r", lost_per_mille])
                .spawn()
                .unwrap()
        };
        let mut fake = camera("0");
        let site = start("driver = 'aravis'\ndevice = '127.0.0.1'\nregion = [0, 0, 768, 576]", |_| ());
        let frames = [(); 5].map(|()| grab(&site).unwrap());
        for Frame { camera, pixels } in &frames {
            assert_eq!(
                (camera.id.serial.as_str(), camera.width, camera.height, pixels.0.len()),
                ("GV01", 768, 576, 768 * 576)
            );
            // Its picture is a diagonal ramp that moves on with each frame.
            let rows: Vec<&[u8]> = pixels.0.chunks(768).collect();
            assert!(rows.windows(2).all(|pair| pair[0][1..] == pair[1][..767]) && rows[0][0] != rows[0][100]);
        }
        assert!(frames.windows(2).all(|pair| pair[0].pixels != pair[1].pixels));
        let mut replace = |lost_per_mille| {
            fake.kill().and_then(|()| fake.wait()).unwrap();
            fake = camera(lost_per_mille);
        };
        replace("500");
        wait_for("an incomplete frame", || grab(&site).unwrap_err().contains("incomplete").then_some(()));
        replace("0");
        wait_for("the camera's return", || grab(&site).ok());
        fake.kill().and_then(|()| fake.wait()).unwrap();
    });
}
