//! The command's threads. An ordinary solve is over in milliseconds, so how they start and wait matters.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rayon::{ThreadPoolBuilder, Yield};

use super::{arena, program};

/// Many times what the compiler's limits on nesting need.
const STACK_BYTES: usize = 16 << 20;

/// Waking a thread takes about as long as a phase of a small solve. So for this long, this many poll for work instead.
const POLLING: Duration = Duration::from_millis(20);
const MOST_POLLERS: usize = 3;

fn pool(count: Option<usize>) -> ThreadPoolBuilder {
    ThreadPoolBuilder::new()
        .num_threads(count.unwrap_or(0))
        .stack_size(STACK_BYTES)
}

/// Runs `job` on one of `count` threads, which share its work.
pub fn share<R: Send>(count: Option<usize>, job: impl FnOnce() -> R + Send) -> R {
    // This thread is one of them, except on Windows, where its stack is small.
    let pool = if cfg!(unix) {
        pool(count).use_current_thread()
    } else {
        pool(count)
    };

    // Where threads cannot be had, rayon works on the calling one. The global pool waits for its
    // threads to start, and without that wait Linux leaves them on this core for milliseconds.
    _ = pool.build_global();
    rayon::scope(|_| job())
}

/// Runs `job` beside `count` threads, which go on working while it waits. None if it panicked or could not start.
#[cfg(feature = "lsp")]
pub fn beside<R: Send + 'static>(
    count: Option<usize>,
    job: impl FnOnce() -> R + Send + 'static,
) -> Option<R> {
    _ = pool(count).build_global();
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(job)
        .ok()?
        .join()
        .ok()
}

/// Has the other threads get ready for a solve, while this one reads the spec.
pub fn stand_by() {
    static IS_MAPPING: AtomicBool = AtomicBool::new(false);

    let own = rayon::current_thread_index();
    let began = Instant::now();

    rayon::spawn_broadcast(move |thread| {
        if Some(thread.index()) == own || thread.index() > MOST_POLLERS {
            return;
        }
        arena::touch_first_pages();

        // One of them spends its idle moments on the program's pages.
        let mut mapping = (!IS_MAPPING.swap(true, Ordering::Relaxed))
            .then(program::map_ahead)
            .into_iter()
            .flatten();
        while began.elapsed() < POLLING {
            let has_worked = rayon::yield_now() == Some(Yield::Executed);
            if !has_worked && mapping.next().is_none() {
                std::thread::yield_now();
            }
        }
    });
}
