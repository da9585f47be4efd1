//! Records, by name only, the calls of GL functions that the registry lacks.
//!
//! Their signatures are unknown. So each gets a stub that saves every register that can hold an argument,
//! records the name, and jumps to the driver with the stack as it was.

use std::ffi::CStr;
use std::sync::OnceLock;

use vertrace_formats::Text;

use super::nesting::unless_inside;
use crate::recording::process;

/// Loaders ask for every function that they know, and GLX answers any name.
const STUBS: usize = 1024;
/// A `mov` of 6 bytes and a `jmp` of 5.
const STUB_BYTES: usize = 11;

/// The name and the driver's function behind each stub.
static TARGETS: [OnceLock<(Text, usize)>; STUBS] = [const { OnceLock::new() }; STUBS];

/// What the program gets in place of `entry`.
pub(crate) fn wrap(name: &CStr, entry: usize) -> usize {
    let name = name.to_bytes();
    // GLX functions and queries cannot change a picture.
    let is_harmless = [&b"glX"[..], b"glGet", b"glIs"].iter().any(|prefix| name.starts_with(prefix));
    if is_harmless || !name.starts_with(b"gl") {
        return entry;
    }
    let target = (Text::from(name), entry);
    let number = TARGETS.iter().position(|slot| *slot.get_or_init(|| target.clone()) == target);
    number.map_or(entry, |number| stubs as *const () as usize + number * STUB_BYTES)
}

/// Gives the driver's function.
extern "C" fn record(number: usize) -> usize {
    let Some((name, entry)) = TARGETS[number].get() else { std::process::abort() };
    unless_inside(|thread| {
        if let Some(mut recorder) = process::recording().and_then(|it| it.lock(thread)) {
            recorder.record_unknown(name);
        }
    });
    *entry
}

#[unsafe(naked)]
unsafe extern "C" fn stubs() {
    std::arch::naked_asm!(
        ".set .Lstub, 0",
        ".rept {count}",
        // `mov r11d, .Lstub` and `jmp 2f`, spelled out so that every stub has the same length.
        ".byte 0x41, 0xbb; .long .Lstub",
        ".byte 0xe9; .long 2f - . - 4",
        ".set .Lstub, .Lstub + 1",
        ".endr",
        "2:",
        "push rdi; push rsi; push rdx; push rcx; push r8; push r9; sub rsp, 136",
        "movaps [rsp], xmm0; movaps [rsp + 16], xmm1; movaps [rsp + 32], xmm2; movaps [rsp + 48], xmm3",
        "movaps [rsp + 64], xmm4; movaps [rsp + 80], xmm5; movaps [rsp + 96], xmm6; movaps [rsp + 112], xmm7",
        "mov edi, r11d; call {record}",
        "movaps xmm0, [rsp]; movaps xmm1, [rsp + 16]; movaps xmm2, [rsp + 32]; movaps xmm3, [rsp + 48]",
        "movaps xmm4, [rsp + 64]; movaps xmm5, [rsp + 80]; movaps xmm6, [rsp + 96]; movaps xmm7, [rsp + 112]",
        "add rsp, 136; pop r9; pop r8; pop rcx; pop rdx; pop rsi; pop rdi; jmp rax",
        count = const STUBS,
        record = sym record,
    )
}
