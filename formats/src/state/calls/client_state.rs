//! Fixed-function arrays and the rest of the client state (GL 4.6 compatibility, 10.3 and 21.6).

use super::vertex_arrays::{Pointer, Subject};
use super::{STACK_DEPTH, Step};
use crate::api::{Id, PixelStore, gl};
use crate::record::Call;
use crate::state::context::{SavedArrays, SavedClientState};
use crate::state::draws::Restart;
use crate::state::objects::{BufferId, VertexArray};
use crate::state::refusal::{Outcome, UNDERFLOW, invalid_enum, invalid_operation, invalid_value, require};
use crate::vertex::{Component, Format, Path, Slot};

const PIXEL_TARGETS: [u32; 2] = [gl::PIXEL_UNPACK_BUFFER, gl::PIXEL_PACK_BUFFER];

/// For each format of glInterleavedArrays from GL_V2F on: how many texture coordinates, colour
/// components (-4 for four bytes), normal components and position components, in their order in memory.
const INTERLEAVED: [[i32; 4]; 14] = [
    [0, 0, 0, 2],
    [0, 0, 0, 3],
    [0, -4, 0, 2],
    [0, -4, 0, 3],
    [0, 3, 0, 3],
    [0, 0, 3, 3],
    [0, 4, 3, 3],
    [2, 0, 0, 3],
    [4, 0, 0, 4],
    [2, -4, 0, 3],
    [2, 3, 0, 3],
    [2, 0, 3, 3],
    [2, 4, 3, 3],
    [4, 4, 3, 4],
];

impl Step<'_> {
    #[inline]
    pub(super) fn client_call(&mut self, call: &Call) -> Option<Outcome> {
        use Id::*;
        let id = call.command.canonical;
        let slot = match id {
            glVertexPointer | glVertexPointerEXT | glVertexArrayVertexOffsetEXT => Ok(Slot::POSITION),
            glNormalPointer | glNormalPointerEXT | glVertexArrayNormalOffsetEXT => Ok(Slot::NORMAL),
            glColorPointer | glColorPointerEXT | glVertexArrayColorOffsetEXT => Ok(Slot::COLOR),
            glSecondaryColorPointer | glVertexArraySecondaryColorOffsetEXT => Ok(Slot::SECONDARY_COLOR),
            glFogCoordPointer | glVertexArrayFogCoordOffsetEXT => Ok(Slot::FOG_COORD),
            glIndexPointer | glIndexPointerEXT | glVertexArrayIndexOffsetEXT => Ok(Slot::COLOR_INDEX),
            glEdgeFlagPointer | glEdgeFlagPointerEXT | glVertexArrayEdgeFlagOffsetEXT => Ok(Slot::EDGE_FLAG),
            glPointSizePointerOES => Ok(Slot::POINT_SIZE),
            glTexCoordPointer | glTexCoordPointerEXT | glVertexArrayTexCoordOffsetEXT => {
                self.texture_slot(self.context.client_texture)
            }
            glMultiTexCoordPointerEXT => self.texture_slot(call.uint(0).wrapping_sub(gl::TEXTURE0)),
            glVertexArrayMultiTexCoordOffsetEXT => self.texture_slot(call.uint(2).wrapping_sub(gl::TEXTURE0)),
            _ => return self.client_state_call(call),
        };
        Some(slot.and_then(|slot| self.fixed_pointer(slot, call)))
    }

    #[inline]
    fn client_state_call(&mut self, call: &Call) -> Option<Outcome> {
        use Id::*;
        let (id, unit) = (call.command.canonical, self.context.client_texture);
        Some(match id {
            glEnableClientState | glDisableClientState => {
                self.enable_fixed(Subject::Bound, call.uint(0), unit, id == glEnableClientState)
            }
            glEnableClientStateiEXT | glDisableClientStateiEXT => {
                self.enable_fixed(Subject::Bound, call.uint(0), call.uint(1), id == glEnableClientStateiEXT)
            }
            glEnableVertexArrayEXT | glDisableVertexArrayEXT => {
                let (array, unit) = match call.uint(1) {
                    texture @ gl::TEXTURE0..=gl::TEXTURE31 => {
                        (gl::TEXTURE_COORD_ARRAY, texture - gl::TEXTURE0)
                    }
                    array => (array, unit),
                };
                self.enable_fixed(Subject::first_argument(call), array, unit, id == glEnableVertexArrayEXT)
            }
            glClientActiveTexture => {
                let unit = call.uint(0).wrapping_sub(gl::TEXTURE0);
                self.texture_slot(unit).map(|_| self.context.client_texture = unit)
            }
            glInterleavedArrays => self.interleaved(call),
            glPushClientAttrib => self.push_client(call.uint(0)),
            glPushClientAttribDefaultEXT => {
                self.push_client(call.uint(0)).map(|()| self.reset_client(call.uint(0)))
            }
            glClientAttribDefaultEXT => self.need_fixed_function().map(|()| self.reset_client(call.uint(0))),
            glPopClientAttrib => self.pop_client(),
            _ => return None,
        })
    }

    pub(super) fn need_fixed_function(&self) -> Outcome {
        let rule = "fixed-function calls need a compatibility or a GLES 1 context";
        require(self.context.driver.has_fixed_function(), invalid_operation(rule))
    }

    pub(super) fn texture_slot(&self, unit: u32) -> Outcome<Slot> {
        let slot = Slot::tex_coord(unit).filter(|_| unit < self.context.driver.limits.texture_coordinates);
        slot.ok_or(invalid_enum("the texture unit must be less than GL_MAX_TEXTURE_COORDS"))
    }

    fn fixed_pointer(&mut self, slot: Slot, call: &Call) -> Outcome {
        self.need_fixed_function()?;
        let argument = |name| call.command.position(name);
        let kind = argument("type").map_or(gl::UNSIGNED_BYTE, |at| call.uint(at));
        let api = self.context.driver.api;
        let component = Component::from_gl(kind).filter(|&it| slot.takes_type(it, api));
        let component = component.ok_or(invalid_enum("type must be one that this array accepts"))?;
        let size = argument("size").map_or(slot.implied_size(component).into(), |at| call.int(at));
        require(slot.takes_size(size, api), invalid_value("size must be one that this array accepts"))?;
        let format = self.checked_format(size, kind, slot.normalizes(), Path::Float)?;
        let stride = argument("stride").unwrap_or_default();
        let pointer =
            if argument("vaobj").is_some() { Pointer::named(call) } else { Pointer::bound(call, stride) };
        self.point(slot, format, &pointer)
    }

    /// EXT_vertex_array enables arrays with glEnable.
    pub(super) fn switch_client_array(&mut self, call: &Call) -> Outcome {
        let is_array = (gl::VERTEX_ARRAY..=gl::EDGE_FLAG_ARRAY).contains(&call.uint(0));
        if !is_array || !self.context.driver.has_extension("GL_EXT_vertex_array") {
            return Ok(());
        }
        let on = call.command.canonical == Id::glEnable;
        self.enable_fixed(Subject::Bound, call.uint(0), self.context.client_texture, on)
    }

    fn enable_fixed(&mut self, subject: Subject, array: u32, unit: u32, on: bool) -> Outcome {
        self.need_fixed_function()?;
        let slot = match array {
            gl::PRIMITIVE_RESTART_NV => {
                self.context.restart.enabled = on;
                return Ok(());
            }
            gl::TEXTURE_COORD_ARRAY => self.texture_slot(unit)?,
            gl::VERTEX_ATTRIB_ARRAY0_NV..=gl::VERTEX_ATTRIB_ARRAY15_NV => {
                self.attribute_slot(array - gl::VERTEX_ATTRIB_ARRAY0_NV)?
            }
            _ => Slot::of_array(array)
                .ok_or(invalid_enum("array must be a client array such as GL_VERTEX_ARRAY"))?,
        };
        let now = self.now();
        self.subject(subject).map(|array| array.enable(slot, on, now))
    }

    fn interleaved(&mut self, call: &Call) -> Outcome {
        self.need_fixed_function()?;
        let sizes = INTERLEAVED.get(call.uint(0).wrapping_sub(gl::V2F) as usize);
        let sizes = sizes.ok_or(invalid_enum("format must be one such as GL_V3F or GL_T2F_N3F_V3F"))?;
        let slots =
            [self.texture_slot(self.context.client_texture)?, Slot::COLOR, Slot::NORMAL, Slot::POSITION];
        let formats = sizes.map(|size| {
            Format::new(if size < 0 { Component::U8 } else { Component::F32 }, size.unsigned_abs() as u8)
        });
        let mut pointer = Pointer::bound(call, 1);
        if pointer.stride == 0 {
            pointer.stride = formats.iter().filter(|it| it.size > 0).map(|it| it.bytes() as i32).sum();
        }
        let now = self.now();
        for (slot, format) in slots.into_iter().zip(formats).filter(|(_, format)| format.size > 0) {
            self.point(
                slot,
                Format { normalized: matches!(slot, Slot::COLOR | Slot::NORMAL), ..format },
                &pointer,
            )?;
            pointer.offset = pointer.offset.wrapping_add(format.bytes().into());
        }
        slots
            .into_iter()
            .zip(sizes)
            .for_each(|(slot, &size)| self.context.array.enable(slot, size != 0, now));
        for slot in [Slot::EDGE_FLAG, Slot::COLOR_INDEX, Slot::SECONDARY_COLOR, Slot::FOG_COORD] {
            self.context.array.enable(slot, false, now);
        }
        Ok(())
    }

    fn push_client(&mut self, mask: u32) -> Outcome {
        self.need_fixed_function()?;
        let context = &mut *self.context;
        let arrays = (mask & gl::CLIENT_VERTEX_ARRAY_BIT != 0).then(|| SavedArrays {
            name: context.array_name,
            array: context.array.clone(),
            buffer: context.bound(gl::ARRAY_BUFFER),
            client_texture: context.client_texture,
            restart: context.restart,
        });
        let pixels = (mask & gl::CLIENT_PIXEL_STORE_BIT != 0)
            .then(|| (context.unpack.clone(), PIXEL_TARGETS.map(|target| context.bound(target))));
        if context.saved_client.len() < STACK_DEPTH {
            context.saved_client.push(SavedClientState { arrays, pixels });
        }
        Ok(())
    }

    fn pop_client(&mut self) -> Outcome {
        let saved = self.context.saved_client.pop().ok_or(UNDERFLOW)?;
        if let Some((unpack, buffers)) = saved.pixels {
            self.context.unpack = unpack;
            PIXEL_TARGETS.into_iter().zip(buffers).for_each(|(target, buffer)| self.rebind(target, buffer));
        }
        if let Some(saved) = saved.arrays.filter(|saved| self.bind_vertex_array(saved.name, false).is_ok()) {
            self.context.array = saved.array;
            (self.context.client_texture, self.context.restart) = (saved.client_texture, saved.restart);
            self.rebind(gl::ARRAY_BUFFER, saved.buffer);
        }
        Ok(())
    }

    fn rebind(&mut self, target: u32, buffer: Option<BufferId>) {
        let alive = buffer.filter(|&id| self.group.buffers.get(id).is_some_and(|it| it.deleted_by.is_none()));
        if let Some(point) = self.context.binding_point(target) {
            *point = alive;
        }
    }

    fn reset_client(&mut self, mask: u32) {
        if mask & gl::CLIENT_PIXEL_STORE_BIT != 0 {
            self.context.unpack = PixelStore::default();
            PIXEL_TARGETS.into_iter().for_each(|target| self.rebind(target, None));
        }
        if mask & gl::CLIENT_VERTEX_ARRAY_BIT != 0 {
            self.context.array = VertexArray { exists: true, ..VertexArray::default() };
            (self.context.client_texture, self.context.restart) = (0, Restart::default());
            self.rebind(gl::ARRAY_BUFFER, None);
        }
    }
}
