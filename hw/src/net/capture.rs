//! Every frame of a user-space transport, as a pcap file. The polling thread only copies each into
//! a ring, and a thread of its own writes the file.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::thread::{Builder, JoinHandle};

use super::port::MAX_FRAME;
use crate::cpu::Idle;
use crate::memory::Region;
use crate::ring::{self, Consumer, Producer};

const RING: usize = 8 << 20;
const BATCH: usize = 64 << 10;
/// Times in nanoseconds; version 2.4; two fields that are unused; the longest frame; Ethernet.
const FILE_HEADER: [u32; 6] = [0xa1b2_3c4d, 4 << 16 | 2, 0, 0, MAX_FRAME as u32, 1];
const RECORD_HEADER: usize = 16;

/// The polling thread's end. Dropping it waits for the file to be complete.
pub(super) struct Tap {
    ring: Producer,
    writer: Option<JoinHandle<()>>,
}

impl Tap {
    /// Begins a file at `path`, and another whenever that has `limit` bytes.
    pub fn open(path: &Path, limit: u64) -> io::Result<Self> {
        let mut region = Region::anonymous(ring::region_len(RING))?;
        ring::format(&mut region, 0);
        let ring = Producer::attach(region.clone()).map_err(io::Error::other)?;
        let frames = Consumer::attach(region).map_err(io::Error::other)?;
        let (file, path) = (begin(path)?, path.to_owned());
        // Once the file has failed, the ring fills up, and the frames count as dropped.
        let write = move || drop(write(frames, file, &path, limit));
        Ok(Self { ring, writer: Some(Builder::new().name("capture".into()).spawn(write)?) })
    }

    /// Takes a frame that was `len` bytes long, and says whether there was room.
    #[cold]
    pub fn copy(&mut self, frame: &[u8], len: usize) -> bool {
        let (wall, total) = (crate::clock::system().wall, RECORD_HEADER + frame.len());
        let Some(record) = self.ring.claim(total) else { return false };
        let words = [wall / 1_000_000_000, wall % 1_000_000_000, frame.len() as u64, len as u64];
        let (header, body) = record[..total].split_at_mut(RECORD_HEADER);
        header.copy_from_slice(words.map(|word| (word as u32).to_le_bytes()).as_flattened());
        body.copy_from_slice(frame);
        self.ring.commit(total);
        self.ring.publish();
        true
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        self.ring.close();
        self.writer.take().map(JoinHandle::join);
    }
}

fn write(mut frames: Consumer, mut file: File, path: &Path, limit: u64) -> io::Result<()> {
    let (mut idle, mut batch, mut size) = (Idle::backoff(), Vec::new(), 0);
    loop {
        let closed = frames.is_closed();
        while batch.len() < BATCH
            && let Some(record) = frames.peek().map_err(io::Error::other)?
        {
            batch.extend_from_slice(record);
            frames.advance();
        }
        frames.release();
        if closed && batch.is_empty() {
            return Ok(());
        } else if size + batch.len() as u64 > limit {
            file = begin(path)?;
            size = 0;
        }
        file.write_all(&batch)?;
        size += batch.len() as u64;
        idle.after(batch.len());
        batch.clear();
    }
}

/// Makes a new file. An earlier capture gets `.1` after its name, and any other file is an error.
fn begin(path: &Path) -> io::Result<File> {
    let header = FILE_HEADER.map(u32::to_le_bytes);
    let mut start = Vec::new();
    if path.symlink_metadata().is_ok_and(|it| it.is_file()) {
        File::open(path)?.take(size_of_val(&header) as u64).read_to_end(&mut start)?;
    }
    if start == header.as_flattened() {
        fs::rename(path, path.with_added_extension("1"))?;
    }
    let made = File::options().write(true).create_new(true).mode(0o600).open(path);
    let mut file = made.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => io::Error::other("it exists, and is no earlier capture"),
        _ => error,
    })?;
    file.write_all(header.as_flattened()).map(|()| file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_capture_keeps_two_files_and_replaces_nothing_else() -> io::Result<()> {
        let directory = tempfile::tempdir()?;
        let [path, earlier] = ["wire.pcap", "wire.pcap.1"].map(|name| directory.path().join(name));
        let mut tap = Tap::open(&path, 1 << 20)?;
        assert!((0..3000).all(|_| tap.copy(&[7; 1000], 1000)));
        drop(tap);
        for path in [&path, &earlier] {
            let records = fs::metadata(path)?.len() - 24;
            assert!(records % 1016 == 0 && (1..=1 << 20).contains(&records), "{records}");
        }
        fs::write(&path, "precious")?;
        assert!(Tap::open(&path, 1 << 20).is_err());
        assert_eq!(fs::read(&path)?, b"precious");
        Ok(())
    }
}
