//! Which call sets a slot's pointer. Replay makes that call, and trim writes it.

use vertrace_formats::api::Id;
use vertrace_formats::vertex::{Format, Path, Slot};

/// Hands `make` the command and its arguments.
#[inline]
pub(crate) fn with_pointer_call<T>(
    slot: Slot,
    format: Format,
    stride: u64,
    pointer: u64,
    make: impl FnOnce(Id, &[u64]) -> T,
) -> T {
    let (size, kind) = (u64::from(format.gl_size()), u64::from(format.component.to_gl()));
    match (slot.location().map(u64::from), format.path, slot) {
        (Some(at), Path::Float, _) => {
            make(Id::glVertexAttribPointer, &[at, size, kind, format.normalized.into(), stride, pointer])
        }
        (Some(at), Path::Integer, _) => make(Id::glVertexAttribIPointer, &[at, size, kind, stride, pointer]),
        (Some(at), Path::Double, _) => make(Id::glVertexAttribLPointer, &[at, size, kind, stride, pointer]),
        (.., Slot::POSITION) => make(Id::glVertexPointer, &[size, kind, stride, pointer]),
        (.., Slot::NORMAL) => make(Id::glNormalPointer, &[kind, stride, pointer]),
        (.., Slot::COLOR) => make(Id::glColorPointer, &[size, kind, stride, pointer]),
        (.., Slot::SECONDARY_COLOR) => make(Id::glSecondaryColorPointer, &[size, kind, stride, pointer]),
        (.., Slot::FOG_COORD) => make(Id::glFogCoordPointer, &[kind, stride, pointer]),
        (.., Slot::COLOR_INDEX) => make(Id::glIndexPointer, &[kind, stride, pointer]),
        (.., Slot::EDGE_FLAG) => make(Id::glEdgeFlagPointer, &[stride, pointer]),
        (.., Slot::POINT_SIZE) => make(Id::glPointSizePointerOES, &[kind, stride, pointer]),
        _ => make(Id::glTexCoordPointer, &[size, kind, stride, pointer]),
    }
}
