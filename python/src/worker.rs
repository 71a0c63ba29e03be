//! Does the library's work on other threads, while the caller's waits without the interpreter's lock
//! and listens for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use recfit::Interrupt;
use serde_json::json;

use crate::Failure;

const SIGNAL_POLL: Duration = Duration::from_millis(50);

/// The compiler's recursion is limited to what this holds.
const STACK_BYTES: usize = 16 << 20;

/// With the process that made it, since a forked child has none of its parent's threads.
static POOL: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);

fn pool() -> PyResult<&'static ThreadPool> {
    let mut known = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((process, pool)) = *known
        && process == std::process::id()
    {
        return Ok(pool);
    }

    let pool = ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    let pool = Box::leak(Box::new(
        pool.map_err(|error| PyOSError::new_err(error.to_string()))?,
    ));
    Ok(known.insert((std::process::id(), pool)).1)
}

/// After Ctrl-C it returns at once, and the work ends at its next step.
pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let interrupt = Interrupt::default();
    let (sender, receiver) = sync_channel(1);
    let switch = interrupt.clone();
    pool()?.spawn(move || {
        let result = catch_unwind(AssertUnwindSafe(|| switch.run(work)));
        if let Some(result) = result.unwrap_or_else(|payload| Some(Err(panicked(&*payload)))) {
            _ = sender.send(result);
        }
    });

    py.detach(move || {
        loop {
            match receiver.recv_timeout(SIGNAL_POLL) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Timeout) => {
                    Python::attach(|py| py.check_signals()).inspect_err(|_| interrupt.trigger())?
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(panicked(&"the work ended without a result"));
                }
            }
        }
    })
}

/// For work that is over sooner than other threads would wake. It stays on this one, and hears no Ctrl-C.
pub fn run_briefly<T: Send>(py: Python, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    thread_local! {
        /// Makes this thread a pool of its own, so that the library's parallel loops run in place.
        static ALONE: Option<ThreadPool> = ThreadPoolBuilder::new().num_threads(1).use_current_thread().build().ok();
    }

    py.detach(|| ALONE.with(|_| catch_unwind(AssertUnwindSafe(work))))
        .unwrap_or_else(|payload| Err(panicked(&*payload)))
}

fn panicked(payload: &(dyn std::any::Any + Send)) -> PyErr {
    let said = payload
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(payload.downcast_ref::<&str>().copied());
    detached_failure(
        "internal",
        format!(
            "this is a fault in recfit: {}",
            said.unwrap_or("it panicked")
        ),
    )
}

/// One that no spec has a place for.
pub fn detached_failure(code: &str, message: String) -> PyErr {
    let error = json!({"severity": "error", "code": code, "message": message, "file": "", "line": 0, "column": 0, "related": []});
    Failure::new_err((
        format!("error[{code}]: {message}"),
        json!({"diagnostics": [error]}).to_string(),
    ))
}

/// No input is known to cause a panic, so this is how its handling is tested.
#[pyfunction]
pub fn panic_for_a_test(py: Python) -> PyResult<()> {
    run(py, || panic!("asked for"))
}
