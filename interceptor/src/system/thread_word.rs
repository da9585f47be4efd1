//! One word for each thread, which starts as 0.
//!
//! `thread_local!` in a library calls the dynamic loader at each use, which is a tenth of what recording a
//! small call costs. A preloaded library may use the initial-exec model instead, but stable Rust lacks it.

#[cfg(target_arch = "x86_64")]
mod word {
    std::arch::global_asm!(
        ".pushsection .tbss, \"awT\", @nobits",
        ".balign 8; .globl vertrace_thread; .hidden vertrace_thread; vertrace_thread: .zero 8",
        ".popsection",
    );

    #[inline(always)]
    pub(crate) fn get() -> usize {
        let word;
        // SAFETY: it reads the thread's own word.
        unsafe {
            std::arch::asm!(
                "mov {0}, [rip + vertrace_thread@GOTTPOFF]; mov {0}, fs:[{0}]",
                out(reg) word,
                options(nostack, readonly, preserves_flags),
            );
        }
        word
    }

    pub(crate) fn set(word: usize) {
        // SAFETY: it writes the thread's own word.
        unsafe {
            std::arch::asm!(
                "mov {0}, [rip + vertrace_thread@GOTTPOFF]; mov fs:[{0}], {1}",
                out(reg) _,
                in(reg) word,
                options(nostack, preserves_flags),
            );
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod word {
    thread_local!(static WORD: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });

    pub(crate) fn get() -> usize {
        WORD.get()
    }

    pub(crate) fn set(word: usize) {
        WORD.set(word);
    }
}

pub(crate) use word::{get, set};
