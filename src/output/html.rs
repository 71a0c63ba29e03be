use crate::part::Part;
use std::io::{self, Write};
pub fn write(_: &mut dyn Write, _: &Part, _: &super::Subject) -> io::Result<()> {
    Ok(())
}
