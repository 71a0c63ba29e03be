//! `recfit solve --watch`: solves again whenever an input changes.
//!
//! It asks for the stamps of the few files by name, which works alike for editors that save by renaming,
//! for files and folders that do not exist yet, and on network drives, which send no events.

use std::cell::RefCell;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::arguments::Solve;
use super::console::{Exit, print, tell};
use super::solve::Job;
use crate::base::disk::Stamp;
use crate::language::compile::{Disk, Files};
use crate::pipeline::load::CloudCache;
use crate::pipeline::solve::Checked;

const POLL: Duration = Duration::from_millis(10);
/// It asks less often where the files are many or slow to answer, and while one of over so many bytes is
/// being written, which may come in pieces.
const LONG_POLL: Duration = Duration::from_millis(100);
const REST_PER_WORK: u32 = 20;
const SMALL_FILE: u64 = 1 << 16;

const CLEAR_SCREEN: &str = "\x1b[H\x1b[2J";

/// Files with their stamps from just before they were read.
#[derive(Default)]
struct Watched(RefCell<Vec<(PathBuf, Stamp)>>);

pub fn run(arguments: &Solve) -> Exit {
    let cache = Arc::new(CloudCache::default());
    let memo = Arc::default();
    let mut is_the_first = true;
    loop {
        let watched = Watched::default();
        let job = Job {
            arguments,
            checked: Checked::new(&arguments.spec, &watched),
            cache: Some(cache.clone()),
            memo: Some(Arc::clone(&memo)),
        };
        for path in job.input_files() {
            watched.add(&path);
        }

        // Only an edit can mend a later fault, but none can mend the call itself.
        if job.run() == Exit::WrongCall && is_the_first {
            return Exit::WrongCall;
        }
        is_the_first = false;

        // A spec with a slip in it reads no points, and will want them again.
        if !job.checked.has_errors() {
            cache.sweep();
        }

        tell("watching for changes; Ctrl-C ends it");
        let changed = watched.wait();
        if io::stdout().is_terminal() && !arguments.json {
            print(CLEAR_SCREEN);
        }
        tell(&format!("`{}` changed", changed.display()));
    }
}

/// An import that cannot be read is watched too.
impl Files for Watched {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.add(path);
        Disk.read(path)
    }
}

impl Watched {
    fn add(&self, path: &Path) {
        self.0.borrow_mut().push((path.to_owned(), Stamp::of(path)));
    }

    /// Until some file has changed, and all have then been still for a moment. Gives that file.
    fn wait(self) -> PathBuf {
        let mut files = self.0.into_inner();
        let mut changed = None;
        let mut pause = POLL;
        loop {
            std::thread::sleep(pause);
            let began = Instant::now();
            let mut is_still = true;
            for (path, known) in &mut files {
                let stamp = Stamp::of(path);
                if stamp != *known {
                    (*known, is_still) = (stamp, false);
                    changed.get_or_insert_with(|| path.clone());
                    if path.metadata().is_ok_and(|file| file.len() > SMALL_FILE) {
                        pause = LONG_POLL;
                    }
                }
            }
            pause = pause.max(began.elapsed() * REST_PER_WORK).min(LONG_POLL);
            if is_still && let Some(path) = changed {
                return path;
            }
        }
    }
}
