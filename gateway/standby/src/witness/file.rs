//! A witness for a pair on one host: a file, changed under a lock.

use std::fs::{File, TryLockError};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use postern_journal::Disk;
use postern_journal::disk::{Directory, Source};

use super::{Answer, Claim, Question, Store};

/// A process that is paused while it holds the lock must not hang its peer's thread.
const LOCK_TIMEOUT: Duration = Duration::from_millis(250);

/// The file at this path, which is made when first needed.
pub struct LockedFile(pub PathBuf);

impl LockedFile {
    /// Where the kills are kept.
    fn kills(&self) -> (Directory, String) {
        let path = Path::new(".").join(&self.0);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        (Directory::new(path.parent().unwrap_or(&path)), format!("{name}.kills"))
    }

    fn read_or_swap(&self, question: Question) -> io::Result<Claim> {
        let mut options = File::options();
        let mut file = options.read(true).write(true).create(true).mode(0o600).open(&self.0)?;
        // A claim is written in one call, and a reader that a swap overtakes only swaps in vain.
        // So reading takes no lock, and a paused reader blocks nobody.
        if question != Question::Read {
            lock(&file)?;
        }
        let mut text = String::new();
        file.read_to_string(&mut text)?;
        match (question, text.parse().map_err(io::Error::other)?) {
            (Question::Swap { from, to }, held) if from == held => {
                // Every claim has the same length, well within one sector.
                file.write_all_at(format!("{to}\n").as_bytes(), 0)?;
                file.sync_data()?;
                Ok(to)
            }
            (_, held) => Ok(held),
        }
    }
}

fn lock(file: &File) -> io::Result<()> {
    let started = Instant::now();
    loop {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) if started.elapsed() < LOCK_TIMEOUT => {
                std::thread::sleep(Duration::from_micros(200));
            }
            locked => return Ok(locked?),
        }
    }
}

impl Store for LockedFile {
    fn answer(&mut self, question: Question) -> Answer {
        self.read_or_swap(question).map_err(|error| format!("{}: {error}", self.0.display()))
    }

    fn write_kills(&mut self, stored: &str) -> Result<(), String> {
        let (directory, name) = self.kills();
        directory.store(&name, stored.as_bytes()).map_err(|error| format!("{name}: {error}"))
    }

    fn read_kills(&mut self) -> Result<Vec<u8>, String> {
        let (directory, name) = self.kills();
        match directory.open(&name) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
            file => file.and_then(|file| file.read_rest(0)).map_err(|it| format!("{name}: {it}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn of_many_swaps_from_one_claim_exactly_one_succeeds() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("witness");
        let winners = std::thread::scope(|scope| {
            let swap = |holder| {
                let (to, mut store) = (Claim { epoch: 1, holder }, LockedFile(path.clone()));
                scope.spawn(move || {
                    store.answer(Question::Swap { from: Claim::default(), to }) == Ok(to)
                })
            };
            let swaps: Vec<_> = (1..=8).map(swap).collect();
            swaps.into_iter().map(|swap| swap.join().unwrap()).filter(|&won| won).count()
        });
        assert_eq!(winners, 1);
        assert_eq!(LockedFile(path).answer(Question::Read).unwrap().epoch, 1);
    }

    #[test]
    fn the_first_stored_form_is_still_read() {
        let claim = Claim { epoch: 12, holder: 0xbeef };
        assert_eq!("postern-claim-1 0000000012 000000000000beef\n".parse(), Ok(claim));
        assert!("postern-claim-2 12 beef".parse::<Claim>().is_err());
    }
}
