//! A disk that forgets, sector by sector, whatever was not synced when its power goes.
//! When a sync fails it does as Linux does: the pages still read as written, but count as clean, so
//! no later sync stores them unless they are written again.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::rc::Rc;

use fastrand::Rng;
use postern_journal::disk::{Source, Target};

use crate::crash_timer::CrashTimer;
use crate::digest::{self, Output};

const SECTOR: usize = 512;

#[derive(Debug, Default)]
struct Contents {
    bytes: Vec<u8>,
    /// What the platter still holds, for each sector that has been written since.
    stale: BTreeMap<usize, Vec<u8>>,
    /// The same for each that a failed sync has dropped.
    dropped: BTreeMap<usize, Vec<u8>>,
}

/// What becomes of syncs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Health {
    #[default]
    Sound,
    /// The next will fail.
    Failing,
    /// One just has.
    Failed,
}

#[derive(Debug, Clone)]
pub struct File {
    contents: Rc<RefCell<Contents>>,
    crash_timer: CrashTimer,
    health: Rc<Cell<Health>>,
}

#[derive(Debug, Clone, Default)]
pub struct Disk {
    files: Rc<RefCell<BTreeMap<String, File>>>,
    pub full: Rc<Cell<bool>>,
    pub health: Rc<Cell<Health>>,
    crash_timer: CrashTimer,
}

impl Disk {
    pub fn new(crash_timer: CrashTimer) -> Self {
        Self { crash_timer, ..Self::default() }
    }

    /// Frees the page cache's clean pages.
    pub fn evict(&self) {
        for file in self.files.borrow().values() {
            let Contents { bytes, dropped, .. } = &mut *file.contents.borrow_mut();
            for (sector, old) in std::mem::take(dropped) {
                bytes[sector * SECTOR..][..old.len()].copy_from_slice(&old);
            }
        }
    }

    pub fn lose_power(&self, rng: &mut Rng) {
        self.evict();
        let kept_percent = [0, 0, 50, 90][rng.usize(..4)];
        for file in self.files.borrow().values() {
            let Contents { bytes, stale, .. } = &mut *file.contents.borrow_mut();
            let lost = std::mem::take(stale).into_iter().filter(|_| rng.u8(..100) >= kept_percent);
            for (sector, old) in lost {
                bytes[sector * SECTOR..][..old.len()].copy_from_slice(&old);
            }
        }
    }

    fn make(&self, name: &str, bytes: Vec<u8>) -> io::Result<()> {
        if self.full.get() {
            return Err(ErrorKind::StorageFull.into());
        }
        let contents = Rc::new(RefCell::new(Contents { bytes, ..Contents::default() }));
        let file =
            File { contents, crash_timer: self.crash_timer.clone(), health: self.health.clone() };
        self.files.borrow_mut().insert(name.to_owned(), file);
        self.crash_timer.tick();
        Ok(())
    }
}

impl postern_journal::Disk for Disk {
    type Source = File;
    type Target = File;

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.files.borrow().keys().cloned().collect())
    }

    fn open(&self, name: &str) -> io::Result<File> {
        self.files.borrow().get(name).cloned().ok_or(ErrorKind::NotFound.into())
    }

    fn edit(&self, name: &str) -> io::Result<File> {
        self.open(name)
    }

    fn allocate(&self, name: &str, length: usize) -> io::Result<()> {
        self.make(name, vec![0; length])
    }

    fn store(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.make(name, bytes.to_vec())
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let file = self.open(from)?;
        self.files.borrow_mut().insert(to.to_owned(), file);
        self.remove(from)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.files.borrow_mut().remove(name).ok_or(ErrorKind::NotFound)?;
        self.crash_timer.tick();
        Ok(())
    }
}

impl Source for File {
    fn read_at(&self, offset: usize, buffer: &mut [u8]) -> io::Result<usize> {
        io::Read::read(&mut self.contents.borrow().bytes.get(offset..).unwrap_or_default(), buffer)
    }
}

impl Target for File {
    fn capacity(&self) -> usize {
        self.contents.borrow().bytes.len()
    }

    fn write_at(&mut self, offset: usize, new: &[u8]) {
        self.crash_timer.tick();
        let Contents { bytes, stale, dropped } = &mut *self.contents.borrow_mut();
        for sector in offset / SECTOR..(offset + new.len()).div_ceil(SECTOR) {
            let current = || bytes[sector * SECTOR..][..SECTOR].to_vec();
            stale.entry(sector).or_insert_with(|| dropped.remove(&sector).unwrap_or_else(current));
        }
        bytes[offset..][..new.len()].copy_from_slice(new);
        digest::add(Output::Journal, new);
    }

    fn sync(&mut self, end: usize) -> io::Result<()> {
        self.crash_timer.tick();
        let Contents { stale, dropped, .. } = &mut *self.contents.borrow_mut();
        let later = stale.split_off(&end.div_ceil(SECTOR));
        let covered = std::mem::replace(stale, later);
        if self.health.get() == Health::Failing {
            self.health.set(Health::Failed);
            dropped.extend(covered);
            return Err(io::Error::other("input/output error"));
        }
        Ok(())
    }
}
