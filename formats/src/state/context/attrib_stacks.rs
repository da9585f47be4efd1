//! What glPushAttrib and glPushClientAttrib save.

use serde::{Deserialize, Serialize};

use super::Axis;
use crate::Name;
use crate::api::PixelStore;
use crate::state::draws::{Current, Restart};
use crate::state::objects::{BufferId, VertexArray};
use crate::vertex::SlotMap;

/// One level of glPushAttrib.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SavedState {
    pub(crate) current: Option<SlotMap<Current>>,
    pub(crate) assembly: Option<bool>,
    pub(crate) list_base: Option<u32>,
    pub(crate) enabled_evaluators: Option<u32>,
    pub(crate) grids: Option<[[Axis; 2]; 2]>,
}

/// One level of glPushClientAttrib.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SavedClientState {
    pub(crate) arrays: Option<SavedArrays>,
    /// With the unpack and the pack buffer.
    pub(crate) pixels: Option<(PixelStore, [Option<BufferId>; 2])>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SavedArrays {
    pub(crate) name: Name,
    pub(crate) array: VertexArray,
    pub(crate) buffer: Option<BufferId>,
    pub(crate) client_texture: u32,
    pub(crate) restart: Restart,
}

impl SavedClientState {
    pub(crate) fn array(&self) -> Option<&VertexArray> {
        self.arrays.as_ref().map(|saved| &saved.array)
    }
}
