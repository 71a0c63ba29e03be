//! The meaning of a spec: names resolved, loops unrolled, units and kinds checked.

mod claims;
mod compiler;
mod expand;
mod expressions;
mod fixed;
mod imports;
mod model;
mod objects;
mod operands;
mod points;
mod profiles;
mod typing;
mod units;
mod vocabulary;

use std::path::Path;

pub use fixed::BUILT_IN;
pub use imports::{Disk, Files, MAX_SPEC_BYTES, Overlay};
pub use model::*;
pub use units::{Dimension, LengthUnit};
pub use vocabulary::{Kind, Locus, Measure, Part, Relation};

use crate::diagnostic::{Diagnostic, Sources, Span};
use compiler::Compiler;

/// A use of a name, for editors.
#[derive(Clone, Debug)]
pub struct Mention {
    pub at: Span,
    pub declared: Span,
}

/// With errors, the model still holds every statement that was sound.
pub struct Compiled {
    pub model: Model,
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    pub mentions: Vec<Mention>,
}

pub fn compile(path: &Path, files: &dyn Files) -> Compiled {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let statements = imports::load(path, files, &mut sources, &mut diagnostics);
    let mut compiler = Compiler::new(&sources, diagnostics);
    let items = compiler.expand(&statements);
    compiler.lower(&items);
    let (model, diagnostics, mentions) = compiler.finish();
    Compiled {
        model,
        sources,
        diagnostics,
        mentions,
    }
}
