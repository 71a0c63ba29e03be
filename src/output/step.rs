use crate::part::Part;
use std::io::{self, Write};
pub fn write(_: &mut dyn Write, _: &Part, _: &str) -> io::Result<Option<crate::diagnostic::Diagnostic>> {
    Err(io::Error::other("not built yet"))
}
