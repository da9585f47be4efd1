//! Reads buffers back.

use vertrace_formats::api::{Id, gl};
use vertrace_formats::record::{Api, Driver};

use crate::{Gl, call, call_with};

impl Gl<'_> {
    /// Runs `work` with a buffer on GL_ARRAY_BUFFER, the one target that every version has and that no
    /// vertex array object owns.
    pub fn with_array_buffer<T>(self, buffer: u32, work: impl FnOnce() -> T) -> T {
        self.with_buffer(gl::ARRAY_BUFFER, gl::ARRAY_BUFFER_BINDING, buffer, work)
    }

    /// `query` is the name that glGet has for the target.
    pub fn with_buffer<T>(self, target: u32, query: u32, buffer: u32, work: impl FnOnce() -> T) -> T {
        let before = self.integer(query);
        if before == buffer {
            return work();
        }
        call!(self, glBindBuffer(target, buffer));
        let result = work();
        call!(self, glBindBuffer(target, before));
        result
    }

    /// Lets [`Self::read_bound_buffer`] see what shaders stored; transform feedback needs no barrier.
    /// It is not free of effects: on llvmpipe 22.3, one between two feedback draws shifts their varyings.
    pub fn await_shader_stores(self, driver: &Driver) {
        if driver.at_least((4, 2), (3, 1)) {
            call!(self, glMemoryBarrier(gl::BUFFER_UPDATE_BARRIER_BIT));
        }
    }

    /// Fills `out` from the buffer bound to `target`, which must not be mapped unless persistently.
    /// False if the range is not in the buffer, and before GLES 3, which has no way.
    pub fn read_bound_buffer(self, driver: &Driver, target: u32, offset: u64, out: &mut [u8]) -> bool {
        if !driver.at_least((1, 5), (3, 0)) {
            return false;
        }
        let query = if driver.at_least((3, 2), (3, 0)) {
            Id::glGetBufferParameteri64v
        } else {
            Id::glGetBufferParameteriv
        };
        if offset.saturating_add(out.len() as u64) > self.ask(query, &[target, gl::BUFFER_SIZE]) as u64 {
            return false;
        }
        if driver.api == Api::Gl || out.is_empty() {
            // SAFETY: `out` has the length that is passed.
            return out.is_empty()
                || unsafe {
                    call_with!(self, glGetBufferSubData(target, offset, out.len(), out.as_mut_ptr()))
                } == 0;
        }
        // GLES can only map, and the buffer itself may be mapped already, or not be readable.
        let (copy, to) = (self.generate(Id::glGenBuffers), gl::COPY_WRITE_BUFFER);
        // SAFETY: the data is NULL, and a mapping that is not NULL has the length that was asked for.
        let is_read = self.with_buffer(to, gl::COPY_WRITE_BUFFER_BINDING, copy, || unsafe {
            call_with!(self, glBufferData(to, out.len(), 0, gl::STREAM_READ));
            call!(self, glCopyBufferSubData(target, to, offset, 0, out.len()));
            let mapped = call!(self, glMapBufferRange(to, 0, out.len(), gl::MAP_READ_BIT)) as *const u8;
            if !mapped.is_null() {
                out.copy_from_slice(std::slice::from_raw_parts(mapped, out.len()));
            }
            !mapped.is_null()
        });
        self.delete(Id::glDeleteBuffers, copy);
        is_read
    }
}
