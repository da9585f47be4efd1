//! Makes sure that the driver's vertex arrays are as the state machine has them.
//!
//! An offset is safe to pass only while a buffer is bound, and a client array only as far as it is
//! known to be read. Both go by the state machine. It can differ from the driver only after an error, a
//! refusal or an unusual call, so only then is the driver asked, once for each vertex array.

use rustc_hash::FxHashSet;
use vertrace_driver::{Gl, call};
use vertrace_formats::Name;
use vertrace_formats::api::{Id, Object, gl};
use vertrace_formats::record::{Api, Call, Driver};
use vertrace_formats::state::{Feed, View};
use vertrace_formats::vertex::Slot;

use super::names::Names;

#[derive(Default)]
pub(crate) struct ArrayCheck {
    agreed: FxHashSet<Name>,
}

impl ArrayCheck {
    /// Whether a call is certain to do in the driver what it does in the state machine, or raise an error.
    #[inline]
    pub(crate) fn is_plain(call: &Call) -> bool {
        let (command, id) = (call.command, call.command.id);
        // Drivers let glEnable switch arrays, and differ on whether a display list holds that.
        if matches!(command.canonical, Id::glEnable | Id::glDisable | Id::glEnablei | Id::glDisablei) {
            let is_array_of_nv =
                (gl::VERTEX_ATTRIB_ARRAY0_NV..=gl::VERTEX_ATTRIB_ARRAY15_NV).contains(&call.uint(0));
            return !is_array_of_nv
                && call.uint(0) != gl::TEXTURE_COORD_ARRAY
                && Slot::of_array(call.uint(0)).is_none();
        }
        command.setter.is_some()
            || matches!(
                id,
                Id::glBindBuffer
                    | Id::glBindVertexArray
                    | Id::glVertexAttribPointer
                    | Id::glEnableVertexAttribArray
                    | Id::glDisableVertexAttribArray
                    | Id::glDrawArrays
                    | Id::glDrawElements
                    | Id::glBufferSubData
            )
            || !Self::may_touch_arrays(id)
    }

    fn may_touch_arrays(id: Id) -> bool {
        static TABLE: std::sync::LazyLock<Vec<bool>> = std::sync::LazyLock::new(|| {
            let words = [
                "Vertex",
                "Pointer",
                "Client",
                "Interleaved",
                "Restart",
                "BindBufferARB",
                "DeleteBuffers",
                "CallList",
                "PopAttrib",
            ];
            let touches = |name: &str| !name.contains("Draw") && words.iter().any(|word| name.contains(word));
            vertrace_formats::api::COMMANDS.iter().map(|command| touches(command.name)).collect()
        });
        TABLE[id as usize]
    }

    #[inline]
    pub(crate) fn doubt(&mut self) {
        if !self.agreed.is_empty() {
            self.agreed.clear();
        }
    }

    /// Asked before each draw.
    #[inline]
    pub(crate) fn agrees(&mut self, gl: Gl, driver: &Driver, names: &mut Names, view: View) -> bool {
        if call!(gl, glGetError()) != 0 {
            self.doubt();
        }
        self.has_agreed(view)
            || compare(gl, driver, names, view) && self.agreed.insert(view.context.array_name)
    }

    /// Without asking the driver, which cannot be done between glBegin and glEnd.
    #[inline]
    pub(crate) fn has_agreed(&self, view: View) -> bool {
        self.agreed.contains(&view.context.array_name)
    }
}

/// The driver may have more buffers and fewer arrays than the state machine, but not the other way round.
#[cold]
fn compare(gl: Gl, driver: &Driver, names: &mut Names, view: View) -> bool {
    let context = view.context;
    // A driver that is inside a glBegin answers nothing, which would pass for arrays that are all off.
    if gl.integer(gl::MAX_TEXTURE_SIZE) == 0
        || u64::from(gl.integer(gl::VERTEX_ARRAY_BINDING))
            != names.local(Object::VertexArray, context.array_name.0.into())
    {
        return false;
    }
    let is_safe = |slot: Slot, has_buffer: bool, divisor: u32| {
        let binding = context.array.array(slot).1;
        let is_handled = context.array.enabled & slot.bit() != 0 && binding.feed.buffer().is_none();
        if is_handled { binding.feed != Feed::Client || binding.divisor == divisor } else { has_buffer }
    };
    let generic = |location: u32| {
        let ask = |name: u32| gl.ask(Id::glGetVertexAttribiv, &[location, name]) as u32;
        let divisor =
            || if driver.at_least((3, 0), (3, 0)) { ask(gl::VERTEX_ATTRIB_ARRAY_DIVISOR) } else { 0 };
        ask(gl::VERTEX_ATTRIB_ARRAY_ENABLED) == 0
            || Slot::generic(location).is_some_and(|slot| {
                is_safe(slot, ask(gl::VERTEX_ATTRIB_ARRAY_BUFFER_BINDING) != 0, divisor())
            })
    };
    let fixed = |slot: Slot| {
        if let Some(unit) = slot.texture_unit() {
            call!(gl, glClientActiveTexture(gl::TEXTURE0 + unit));
        }
        !gl.is_enabled(slot.array()) || is_safe(slot, gl.integer(binding_query(slot)) != 0, 0)
    };
    let mut agrees = (0..driver.limits.attributes).all(generic);
    if driver.has_fixed_function() {
        let exists = |slot: &Slot| match slot.texture_unit() {
            Some(unit) => unit < driver.limits.texture_coordinates,
            None if driver.api == Api::Gl => *slot != Slot::POINT_SIZE,
            None => matches!(*slot, Slot::POSITION | Slot::NORMAL | Slot::COLOR | Slot::POINT_SIZE),
        };
        agrees &= Slot::each(!0 << Slot::GENERICS).filter(exists).all(fixed);
        call!(gl, glClientActiveTexture(gl::TEXTURE0 + context.client_texture));
    }
    // Some of these questions are errors on an older driver, and must not cast doubt themselves.
    while call!(gl, glGetError()) != 0 && call!(gl, glGetError()) != u64::from(gl::CONTEXT_LOST) {}
    agrees
}

fn binding_query(slot: Slot) -> u32 {
    match slot {
        Slot::POSITION => gl::VERTEX_ARRAY_BUFFER_BINDING,
        Slot::NORMAL => gl::NORMAL_ARRAY_BUFFER_BINDING,
        Slot::COLOR => gl::COLOR_ARRAY_BUFFER_BINDING,
        Slot::SECONDARY_COLOR => gl::SECONDARY_COLOR_ARRAY_BUFFER_BINDING,
        Slot::FOG_COORD => gl::FOG_COORD_ARRAY_BUFFER_BINDING,
        Slot::COLOR_INDEX => gl::INDEX_ARRAY_BUFFER_BINDING,
        Slot::EDGE_FLAG => gl::EDGE_FLAG_ARRAY_BUFFER_BINDING,
        Slot::POINT_SIZE => gl::POINT_SIZE_ARRAY_BUFFER_BINDING_OES,
        _ => gl::TEXTURE_COORD_ARRAY_BUFFER_BINDING,
    }
}
