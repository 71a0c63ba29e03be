//! The pages of the program's own code. Each is mapped when it is first run, and a small solve runs
//! a little of nearly all of them. A thread with nothing else to do can map them ahead of the others.

use std::ops::Range;

/// Few enough to be mapped in some tens of microseconds, so that no work waits for long.
const BYTES_AT_ONCE: usize = 1 << 18;

/// Each turn maps a few more pages.
pub fn map_ahead() -> impl Iterator<Item = ()> {
    let Range { start, end } = system::code();

    // Each piece must start on a page.
    (start.next_multiple_of(BYTES_AT_ONCE)..end)
        .step_by(BYTES_AT_ONCE)
        .map(move |piece| system::map(piece, BYTES_AT_ONCE.min(end - piece)))
}

#[cfg(target_os = "linux")]
mod system {
    use std::ffi::{c_int, c_void};
    use std::ops::Range;

    /// The addresses of the segment that holds this function.
    pub fn code() -> Range<usize> {
        let mut found: Range<usize> = 0..0;
        // SAFETY: `search` takes its last argument for a range, and `found` outlives the call.
        unsafe { libc::dl_iterate_phdr(Some(search), (&raw mut found).cast()) };
        found
    }

    unsafe extern "C" fn search(
        object: *mut libc::dl_phdr_info,
        _: usize,
        found: *mut c_void,
    ) -> c_int {
        // SAFETY: the loader describes an object with so many headers.
        let object = unsafe { &*object };
        let headers =
            unsafe { std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into()) };

        for header in headers
            .iter()
            .filter(|header| header.p_type == libc::PT_LOAD)
        {
            let start = object.dlpi_addr.wrapping_add(header.p_vaddr) as usize;
            let segment = start..start + header.p_memsz as usize;
            if segment.contains(&(code as *const ()).addr()) {
                // SAFETY: see `code`.
                unsafe { found.cast::<Range<usize>>().write(segment) };
                return 1;
            }
        }
        0
    }

    pub fn map(start: usize, bytes: usize) {
        // SAFETY: this advice changes no contents, and an older kernel refuses it.
        unsafe { libc::madvise(start as *mut c_void, bytes, libc::MADV_POPULATE_READ) };
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn code() -> std::ops::Range<usize> {
        0..0
    }

    pub fn map(_: usize, _: usize) {}
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_code_that_is_found_is_this_program() {
        let code = system::code();
        assert!(code.contains(&(crate::run_command as *const ()).addr()));
        assert!(!code.contains(&(&raw const code).addr()));
    }
}
