//! Cameras: grey images.

use crate::{Bytes, SensorId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DescribeCamera {}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CameraSheet {
    pub id: SensorId,
    pub simulated: bool,
    pub width: u32,
    pub height: u32,
    /// 8 to 16.
    pub bits: u32,
}

/// Asks for an image whose exposure begins after this request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct GrabFrame {}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Frame {
    pub camera: CameraSheet,
    /// Row by row from the top: one byte for a pixel of 8 bits, or else two, little-endian.
    pub pixels: Bytes,
}
