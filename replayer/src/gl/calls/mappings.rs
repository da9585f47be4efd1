//! Puts recorded bytes into this driver's buffers.

use vertrace_driver::{Gl, call, call_with};
use vertrace_formats::api::{Id, gl};
use vertrace_formats::record::Driver;

use super::arguments::Skipped;

/// Writes through the buffer's mapping. Where that is and how far it goes, only the driver is believed.
pub(crate) fn write(gl: Gl, driver: &Driver, buffer: u32, offset: u64, bytes: &[u8]) -> Result<(), Skipped> {
    let target = gl::ARRAY_BUFFER;
    gl.with_array_buffer(buffer, || {
        // With the extension, part of a buffer can be mapped in any version. A driver that then cannot say
        // which part gives a length of 0.
        let has_ranges = driver.at_least((3, 0), (3, 0))
            || ["GL_ARB_map_buffer_range", "GL_EXT_map_buffer_range"]
                .iter()
                .any(|it| driver.has_extension(it));
        let query = if driver.at_least((3, 2), (3, 0)) {
            Id::glGetBufferParameteri64v
        } else {
            Id::glGetBufferParameteriv
        };
        let ask = |name: u32| gl.ask(query, &[target, name]) as u64;
        let (start, length, access) = match has_ranges {
            true => {
                (ask(gl::BUFFER_MAP_OFFSET), ask(gl::BUFFER_MAP_LENGTH), ask(gl::BUFFER_ACCESS_FLAGS) as u32)
            }
            false if ask(gl::BUFFER_ACCESS) == gl::READ_ONLY.into() => (0, 0, 0),
            false => (0, ask(gl::BUFFER_SIZE), gl::MAP_WRITE_BIT),
        };
        let pointer = gl.ask(
            if driver.at_least((0, 0), (3, 0)) {
                Id::glGetBufferPointerv
            } else {
                Id::glGetBufferPointervOES
            },
            &[target, gl::BUFFER_MAP_POINTER],
        );
        let inside = offset.checked_sub(start).filter(|at| at.saturating_add(bytes.len() as u64) <= length);
        let at = inside
            .filter(|_| pointer != 0 && access & gl::MAP_WRITE_BIT != 0)
            .ok_or("the buffer is not mapped for writing on this driver")?;
        // SAFETY: the driver has just said that it maps this range for writing.
        unsafe {
            (pointer as *mut u8).add(at as usize).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        };
        // The program's own flush or barrier came before the bytes were recorded.
        if access & (gl::MAP_PERSISTENT_BIT | gl::MAP_COHERENT_BIT) == gl::MAP_PERSISTENT_BIT {
            if access & gl::MAP_FLUSH_EXPLICIT_BIT != 0 {
                call!(gl, glFlushMappedBufferRange(target, at, bytes.len()));
            }
            call!(gl, glMemoryBarrier(gl::CLIENT_MAPPED_BUFFER_BARRIER_BIT));
        }
        Ok(())
    })
}

/// Overwrites a range of any buffer, also one that is immutable or mapped persistently.
pub(crate) fn overwrite(gl: Gl, buffer: u32, offset: u64, bytes: &[u8]) {
    let staging = gl.generate(Id::glGenBuffers);
    gl.with_buffer(gl::COPY_READ_BUFFER, gl::COPY_READ_BUFFER_BINDING, staging, || {
        // SAFETY: `bytes` has the length that is passed.
        unsafe {
            call_with!(gl, glBufferData(gl::COPY_READ_BUFFER, bytes.len(), bytes.as_ptr(), gl::STREAM_COPY))
        };
        gl.with_array_buffer(buffer, || {
            call!(gl, glCopyBufferSubData(gl::COPY_READ_BUFFER, gl::ARRAY_BUFFER, 0, offset, bytes.len()))
        });
    });
    gl.delete(Id::glDeleteBuffers, staging);
}
