//! Gives a library back its variables that are named like GL functions.
//!
//! The loader binds by name alone, so such a variable is bound to our function, and the first store to it
//! would crash. The program gets what it stores from `dlsym` or a GetProcAddress, so those come here first.

use std::ffi::{CStr, CString, c_char};
use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use libc::{Elf64_Rela, Elf64_Sym};

use crate::system::dl::real_dlsym;
use crate::system::objects::{self, Object, is_ours, is_variable};

const DT_NULL: usize = 0;
const DT_STRTAB: usize = 5;
const DT_SYMTAB: usize = 6;
const DT_RELA: usize = 7;
const DT_RELASZ: usize = 8;
const DT_RELACOUNT: usize = 0x6fff_fff9;
const STT_OBJECT: u8 = 1;

/// A word that should hold a variable's address, and holds a hook's.
struct Reference {
    word: *mut usize,
    is_read_only: bool,
    name: CString,
    /// The variable, if the library that refers to it defines it.
    own: Option<usize>,
}

/// Does nothing unless a library has been loaded since the last time.
pub(super) fn rebind() {
    static LOADS_SEEN: AtomicU64 = AtomicU64::new(0);
    let loads = objects::loads_so_far();
    if LOADS_SEEN.load(Relaxed) == loads {
        return;
    }
    // SAFETY: the name is terminated. The call waits until another thread's `dlopen` has bound its symbols.
    unsafe { real_dlsym()(libc::RTLD_DEFAULT, c"free".as_ptr()) };
    let mut references = Vec::new();
    objects::each(|object| {
        // SAFETY: the loader has followed the same tables.
        unsafe { find_references(&object, &mut references) };
        ControlFlow::Continue(())
    });
    for reference in &references {
        if let Some(variable) = reference.variable(&references) {
            reference.point_at(variable);
        }
    }
    LOADS_SEEN.store(loads, Relaxed);
}

/// # Safety
/// The object's dynamic section must be sound.
unsafe fn find_references(object: &Object, references: &mut Vec<Reference>) -> Option<()> {
    let (section, _) = object.segments(libc::PT_DYNAMIC).next()?;
    // SAFETY: the caller's promise, here and below.
    let entries = unsafe {
        std::slice::from_raw_parts(
            section.start as *const [usize; 2],
            section.len() / size_of::<[usize; 2]>(),
        )
    };
    let value =
        |tag: usize| entries.iter().take_while(|it| it[0] != DT_NULL).find(|it| it[0] == tag).map(|it| it[1]);
    // The loader adds the base to these only where it can write to the section.
    let address = |tag: usize| value(tag).map(|it| if it < object.base() { it + object.base() } else { it });
    let (symbols, names) = (address(DT_SYMTAB)? as *const Elf64_Sym, address(DT_STRTAB)? as *const c_char);
    let count = value(DT_RELASZ)? / size_of::<Elf64_Rela>();
    // SAFETY: as above.
    let relocations = unsafe { std::slice::from_raw_parts(address(DT_RELA)? as *const Elf64_Rela, count) };
    // Those that need no symbol come first, and are most of them.
    for relocation in relocations.iter().skip(value(DT_RELACOUNT).unwrap_or(0)) {
        let word = (object.base() + relocation.r_offset as usize) as *mut usize;
        // SAFETY: as above.
        unsafe {
            let symbol = &*symbols.add((relocation.r_info >> 32) as usize);
            if symbol.st_info & 0xf != STT_OBJECT
                || symbol.st_size > 8
                || !word.is_aligned()
                || !is_ours(*word)
            {
                continue;
            }
            references.push(Reference {
                word,
                is_read_only: object.segments(libc::PT_GNU_RELRO).any(|(it, _)| it.contains(&word.addr())),
                name: CStr::from_ptr(names.add(symbol.st_name as usize)).to_owned(),
                own: (symbol.st_shndx != 0).then(|| object.base() + symbol.st_value as usize),
            });
        }
    }
    Some(())
}

impl Reference {
    /// Where the loader would have found it without us: in a global library, in this one, or in a neighbour.
    /// A `dlopen` would tell exactly, but this may run inside a constructor, and that would start the next ones.
    fn variable(&self, all: &[Self]) -> Option<usize> {
        // SAFETY: the name is terminated.
        let global = unsafe { real_dlsym()(libc::RTLD_NEXT, self.name.as_ptr()) }.addr();
        if is_variable(global) {
            return Some(global);
        }
        // SAFETY: the error of a lookup that failed is not the program's.
        unsafe { libc::dlerror() };
        self.own.or_else(|| all.iter().filter(|other| other.name == self.name).find_map(|other| other.own))
    }

    fn point_at(&self, variable: usize) {
        // SAFETY: the word is one that the loader wrote, and its page gets its protection back.
        unsafe {
            let page_bytes = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let page = self.word.map_addr(|address| address / page_bytes * page_bytes).cast();
            if self.is_read_only && libc::mprotect(page, page_bytes, libc::PROT_READ | libc::PROT_WRITE) != 0
            {
                return;
            }
            *self.word = variable;
            if self.is_read_only {
                libc::mprotect(page, page_bytes, libc::PROT_READ);
            }
        }
    }
}
