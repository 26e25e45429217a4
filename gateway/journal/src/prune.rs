//! Taking records out of a journal: old ones for good, and divergent ones into a file aside.

use std::ops::Range;

use zerocopy::IntoBytes;

use crate::disk::Target;
use crate::error::in_file;
use crate::layout::{Head, Kind};
use crate::{Disk, Error, FileList, Reader};

fn remove(disk: &impl Disk, kind: Kind, position: u64) -> Result<(), Error> {
    let name = kind.name(position);
    disk.remove(&name).map_err(in_file(&name))
}

/// Removes what is older than `time` and not needed, and returns how many segments that was.
///
/// The two newest snapshots stay, with every record after the older of them, so that recovery
/// survives the loss of one snapshot.
pub fn forget_before(disk: &impl Disk, time: u64) -> Result<usize, Error> {
    let listing = FileList::of(disk)?;
    let expired = count_expired(disk, &listing, time)?;
    let stale = &listing.snapshots[..listing.snapshots.len().saturating_sub(2)];
    stale.iter().try_for_each(|&position| remove(disk, Kind::Snapshot, position))?;
    listing.segments[..expired].iter().try_for_each(|&first| remove(disk, Kind::Segment, first))?;
    Ok(expired)
}

/// The position of the last record that [`forget_before`] would remove, if it would remove any.
pub fn last_to_forget(disk: &impl Disk, time: u64) -> Result<Option<u64>, Error> {
    let listing = FileList::of(disk)?;
    let expired = count_expired(disk, &listing, time)?;
    Ok((expired != 0).then(|| listing.segments[expired] - 1))
}

/// How many of the oldest segments are older than `time` and not needed.
fn count_expired(disk: &impl Disk, listing: &FileList, time: u64) -> Result<usize, Error> {
    let Some(&[older, _]) = listing.snapshots.last_chunk() else { return Ok(0) };
    let mut expired = 0;
    for &next in listing.segments.iter().skip(1).take_while(|&&next| next <= older + 1) {
        // A segment's records are no newer than the first of the next.
        if Reader::at(disk, next)?.read()?.is_none_or(|record| record.time() >= time) {
            break;
        }
        expired += 1;
    }
    Ok(expired)
}

/// Whether [`set_aside_after`] would leave any record in the journal.
pub fn can_rewind(disk: &impl Disk, keep: u64) -> Result<bool, Error> {
    let FileList { segments, snapshots, .. } = FileList::of(disk)?;
    let oldest = segments.first().copied().unwrap_or(keep + 1);
    let recoverable = oldest == 1 || snapshots.iter().any(|&s| (oldest - 1..=keep).contains(&s));
    Ok(keep != 0 && recoverable)
}

/// Moves every record after `keep` out of the journal, and returns the name of the first file that
/// they are now in, if there were any.
///
/// If no state at `keep` could be recovered, the whole journal goes, and the node starts empty.
/// Each step leaves a journal that opens, so a crash only means doing it again.
pub fn set_aside_after(disk: &impl Disk, keep: u64) -> Result<Option<String>, Error> {
    let FileList { segments, snapshots, .. } = FileList::of(disk)?;
    let keep = if can_rewind(disk, keep)? { keep } else { 0 };
    let (kept, removed) = segments.split_at(segments.partition_point(|&first| first <= keep));
    let end = removed.first().copied().unwrap_or(u64::MAX);
    let tail = kept.last().map_or(Ok(None), |&first| Tail::copy(disk, first, keep, end))?;

    let snapshots = snapshots.iter().rev().filter(|&&last| last > keep);
    let mut files: Vec<_> = snapshots.map(|&last| Kind::Snapshot.name(last)).collect();
    // The oldest snapshot may be all that the segments can be recovered from, so it goes last.
    let last = files.pop_if(|_| keep == 0);
    files.extend(removed.iter().rev().map(|&first| Kind::Segment.name(first)).chain(last));
    let mut moved = None;
    for file in files {
        let to = moved.insert(diverged_name(disk, &file)?);
        disk.rename(&file, to).map_err(in_file(&file))?;
    }
    tail.map_or(Ok(moved), |tail| tail.erase(disk, keep).map(Some))
}

/// The records at the end of a segment that is to be cut short.
struct Tail {
    segment: String,
    bytes: Range<usize>,
    copy: String,
}

impl Tail {
    /// Copies the records after `keep` and before `end`, as a small segment of their own.
    fn copy(disk: &impl Disk, first: u64, keep: u64, end: u64) -> Result<Option<Self>, Error> {
        let mut reader = Reader::at(disk, first)?;
        // The journal may end before `keep`, if its last records were never stored.
        while reader.position() <= keep && reader.read()?.is_some() {}
        let head = Head::new(Kind::Segment, reader.head.journal.get(), keep + 1, 0);
        let (start, mut bytes) = (reader.offset(), head.as_bytes().to_vec());
        while reader.position() < end
            && let Some(record) = reader.read()?
        {
            bytes.extend_from_slice(record.bytes());
        }
        if bytes.len() == Head::LEN {
            return Ok(None);
        }
        let copy = diverged_name(disk, &Kind::Segment.name(keep + 1))?;
        disk.store(&copy, &bytes).map_err(in_file(&copy))?;
        Ok(Some(Self { segment: Kind::Segment.name(first), bytes: start..reader.offset(), copy }))
    }

    /// Takes them out of their segment, and returns the name of their copy.
    fn erase(self, disk: &impl Disk, keep: u64) -> Result<String, Error> {
        let Self { segment, bytes, copy } = self;
        let mut file = disk.edit(&segment).map_err(in_file(&segment))?;
        file.write_at(Head::SYNCED_AT, Head::encode_synced(keep).as_bytes());
        file.sync(Head::LEN).map_err(in_file(&segment))?;
        file.write_at(bytes.start, &vec![0; bytes.len()]);
        file.sync(bytes.end).map_err(in_file(&segment))?;
        Ok(copy)
    }
}

/// An unused name for `file` once it is out of the journal.
fn diverged_name(disk: &impl Disk, file: &str) -> Result<String, Error> {
    let taken = FileList::of(disk)?.others;
    let mut names = (1..).map(|index| format!("{file}.diverged-{index}"));
    Ok(names.find(|name| !taken.contains(name)).expect("the names never end"))
}
