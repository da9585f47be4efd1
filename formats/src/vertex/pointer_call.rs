//! Which call sets a slot's pointer, and the formats that it accepts.

use super::{Component, Format, Path, Slot};
use crate::api::{Id, gl};
use crate::record::Api;

impl Slot {
    /// Hands `make` the command and its arguments.
    #[inline]
    pub fn pointer_call<T>(
        self,
        format: Format,
        stride: u64,
        pointer: u64,
        make: impl FnOnce(Id, &[u64]) -> T,
    ) -> T {
        let (size, kind) = (u64::from(format.gl_size()), u64::from(format.component.to_gl()));
        match (self.location().map(u64::from), format.path, self) {
            (Some(at), Path::Float, _) => {
                make(Id::glVertexAttribPointer, &[at, size, kind, format.normalized.into(), stride, pointer])
            }
            (Some(at), Path::Integer, _) => {
                make(Id::glVertexAttribIPointer, &[at, size, kind, stride, pointer])
            }
            (Some(at), Path::Double, _) => {
                make(Id::glVertexAttribLPointer, &[at, size, kind, stride, pointer])
            }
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

    /// Whether a fixed-function array takes this type.
    pub(crate) fn takes_type(self, component: Component, api: Api) -> bool {
        use Component::*;
        let component = if component == F16Oes { F16 } else { component };
        match (api, self) {
            (Api::Gles, Slot::COLOR) => matches!(component, U8 | Fixed | F32),
            (Api::Gles, Slot::POINT_SIZE) => matches!(component, Fixed | F32),
            (Api::Gles, _) => matches!(component, I8 | I16 | Fixed | F32),
            (_, Slot::EDGE_FLAG) => true,
            (_, Slot::FOG_COORD) => matches!(component, F16 | F32 | F64),
            (_, Slot::COLOR_INDEX) => matches!(component, U8 | I16 | I32 | F32 | F64),
            (_, Slot::COLOR | Slot::SECONDARY_COLOR) => !matches!(component, Fixed | F111110),
            _ => {
                matches!(component, I16 | I32 | F16 | F32 | F64 | I2101010 | U2101010)
                    || (self, component) == (Slot::NORMAL, I8)
            }
        }
    }

    /// Whether a fixed-function array takes this size, which may be GL_BGRA.
    pub(crate) fn takes_size(self, size: i32, api: Api) -> bool {
        match (api, self) {
            (Api::Gles, Slot::COLOR) => size == 4 || size == gl::BGRA as i32,
            (_, Slot::COLOR | Slot::SECONDARY_COLOR) => size >= 3,
            (Api::Gles, _) if self.texture_unit().is_some() => (2..=4).contains(&size),
            _ => (1 + i32::from(self == Slot::POSITION)..=4).contains(&size),
        }
    }

    /// Whether the pointer call of a fixed-function array takes a size.
    pub(crate) fn has_size_argument(self) -> bool {
        matches!(self, Slot::POSITION | Slot::COLOR | Slot::SECONDARY_COLOR) || self.texture_unit().is_some()
    }

    /// The size of a fixed-function array whose pointer call takes none.
    pub(crate) fn implied_size(self, component: Component) -> u8 {
        if component.is_packed() { 4 } else { self.initial_format().size }
    }

    /// Whether a fixed-function array maps integers to the unit range.
    pub(crate) fn normalizes(self) -> bool {
        matches!(self, Slot::COLOR | Slot::SECONDARY_COLOR | Slot::NORMAL)
    }

    /// Whether its pointer call can give it this format, in GL or in GLES.
    pub fn can_have(self, format: Format) -> bool {
        let Format { component, size, path, .. } = format;
        let is_taken =
            |api: Api| self.takes_type(component, api) && self.takes_size(format.gl_size() as i32, api);
        self.location().is_some()
            || [Api::Gl, Api::Gles].into_iter().any(is_taken)
                && (self.has_size_argument() || size == self.implied_size(component))
                && (path, format.normalizes()) == (Path::Float, self.normalizes() && component.is_integer())
    }
}
