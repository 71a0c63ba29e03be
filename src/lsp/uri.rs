//! Paths as `file:` URIs, after RFC 8089.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b':')
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// A buffer that was never saved goes by its URI.
pub fn path_of(uri: &str) -> PathBuf {
    decoded(uri, cfg!(windows)).unwrap_or(uri.into()).into()
}

pub fn uri_of(path: &Path) -> String {
    let path = path.canonicalize().unwrap_or(path.into());
    if path.is_absolute() {
        encoded(&path.to_string_lossy(), cfg!(windows))
    } else {
        path.display().to_string()
    }
}

fn decoded(uri: &str, on_windows: bool) -> Option<String> {
    let rest = uri.strip_prefix("file:")?;
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/')?),
        None => ("", rest),
    };
    let path = percent_decode_str(path).decode_utf8_lossy();

    match (matches!(host, "" | "localhost"), on_windows) {
        (true, false) => Some(path.into_owned()),
        (false, false) => None,
        (true, true) => Some(path.trim_start_matches('/').replace('/', r"\")),
        (false, true) => Some(format!("//{host}{path}").replace('/', r"\")),
    }
}

fn encoded(path: &str, on_windows: bool) -> String {
    let host_and_path = if on_windows {
        // A canonical path there has a prefix that no URI keeps.
        let path = path
            .replace(r"\\?\UNC\", r"\\")
            .replace(r"\\?\", "")
            .replace('\\', "/");
        path.strip_prefix("//")
            .map_or(format!("/{path}"), str::to_owned)
    } else {
        path.to_owned()
    };
    format!("file://{}", utf8_percent_encode(&host_and_path, ESCAPED))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_and_uris_turn_into_each_other() {
        let pairs = [
            (
                "/teile/Fläche #2.rec",
                "file:///teile/Fl%C3%A4che%20%232.rec",
                false,
            ),
            (r"C:\my parts\a.rec", "file:///C:/my%20parts/a.rec", true),
            (r"\\lab\scans\a.rec", "file://lab/scans/a.rec", true),
        ];
        for (path, uri, on_windows) in pairs {
            assert_eq!(encoded(path, on_windows), uri);
            assert_eq!(decoded(uri, on_windows).unwrap(), path);
        }

        assert_eq!(decoded("file:///c%3A/a.rec", true).unwrap(), r"c:\a.rec");
        assert_eq!(encoded(r"\\?\C:\a.rec", true), "file:///C:/a.rec");
        assert_eq!(decoded("untitled:Untitled-1", false), None);
    }
}
