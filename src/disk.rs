//! Writing files safely, and wording what the system says about them.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

/// Writes beside `path` and then renames, so that a failure leaves the earlier file whole.
pub fn replace(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    // Through a link, it is the file that is replaced and not the link.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));

    let create = |path: &Path| std::fs::File::create_new(path);
    let scratch = tempfile::Builder::new()
        .prefix(".recfit-")
        .make_in(folder, create)?;
    let mut buffer = BufWriter::with_capacity(1 << 18, scratch.as_file());
    write(&mut buffer)?;
    buffer.into_inner()?.sync_all()?;
    if let Ok(earlier) = path.metadata() {
        scratch.as_file().set_permissions(earlier.permissions())?;
    }
    scratch.persist(&path)?;
    Ok(())
}

pub fn same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

pub fn cause(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file or folder".into(),
        ErrorKind::IsADirectory => "it is a folder".into(),
        ErrorKind::PermissionDenied => "permission is denied".into(),
        _ => error.to_string(),
    }
}
