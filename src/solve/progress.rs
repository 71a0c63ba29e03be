//! Reports of long work.

use std::sync::Arc;

use argmin::core::observers::Observe;
use argmin::core::{Error, KV, State};

pub trait Progress: Send + Sync {
    /// A new phase begins, of this many steps if that is known.
    fn phase(&self, _name: &str, _steps: Option<usize>) {}

    fn step(&self) {}
}

pub struct Silent;

impl Progress for Silent {}

/// Passes argmin's iterations on as steps.
pub struct Observer(pub Arc<dyn Progress>);

impl<I: State> Observe<I> for Observer {
    fn observe_iter(&mut self, _: &I, _: &KV) -> Result<(), Error> {
        self.0.step();
        Ok(())
    }
}
