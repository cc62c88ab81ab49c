//! Images from files, one after another in the order of their names.

use omm_sdk::{Camera, CameraInfo, DeviceError, DeviceResult, Identity};
use omm_vision::Image;
use std::path::{Path, PathBuf};

pub(crate) struct Folder {
    files: std::vec::IntoIter<PathBuf>,
    bits: Option<u32>,
    info: CameraInfo,
}

/// With its numbers padded, so that 2 comes before 10.
fn in_counting_order(file: &Path) -> Vec<String> {
    let name: Vec<char> = file.to_string_lossy().chars().collect();
    let runs = name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(String::from_iter);
    runs.map(|run| if run.starts_with(|c: char| c.is_ascii_digit()) { format!("{run:0>20}") } else { run }).collect()
}

impl Folder {
    pub fn open(folder: &Path, bits: Option<u32>) -> Result<Self, String> {
        let is_image = |file: &PathBuf| {
            let extension = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
            ["png", "tif", "tiff", "bmp", "jpg", "jpeg"].contains(&extension.as_str())
        };
        let entries = std::fs::read_dir(folder)
            .map_err(|error| format!("{} cannot be read: {error}. Check the path", folder.display()))?;
        let mut files: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).filter(is_image).collect();
        files.sort_by_cached_key(|file| in_counting_order(file));
        let first =
            files.first().ok_or_else(|| format!("{} holds no PNG, TIFF, BMP or JPEG image", folder.display()))?;
        let first = Image::read(first, bits).map_err(|error| error.to_string())?;
        // The images were not taken where the machine is now.
        let identity = Identity {
            model: "folder".into(),
            serial: folder.file_name().unwrap_or_default().to_string_lossy().into(),
            lens: String::new(),
            simulated: true,
        };
        let [width, height] = first.size().map(|side| side as u32);
        Ok(Self { files: files.into_iter(), bits, info: CameraInfo { identity, width, height, bits: first.bits() } })
    }
}

impl Camera for Folder {
    fn info(&mut self) -> DeviceResult<CameraInfo> {
        Ok(self.info.clone())
    }

    fn grab(&mut self, pixels: &mut [u16]) -> DeviceResult<()> {
        let file = self
            .files
            .next()
            .ok_or(DeviceError::Refused("the folder has no more images. Restart the node to begin again".into()))?;
        let image = Image::read(&file, self.bits).map_err(|error| DeviceError::Refused(error.to_string()))?;
        if (image.size(), image.bits()) != ([self.info.width as usize, self.info.height as usize], self.info.bits) {
            return Err(DeviceError::Refused(format!(
                "{} has another size or depth than the first image",
                file.display()
            )));
        }
        pixels.copy_from_slice(image.pixels());
        Ok(())
    }
}
