//! Taking records out of a journal: old ones for good, and divergent ones into a file aside.

use zerocopy::IntoBytes;

use crate::disk::Target;
use crate::error::about;
use crate::layout::{Head, Kind};
use crate::{Disk, Error, Listing, Reader};

fn remove(disk: &impl Disk, kind: Kind, position: u64) -> Result<(), Error> {
    let name = kind.name(position);
    disk.remove(&name).map_err(about(&name))
}

/// Removes what is older than `time` and not needed, and returns how many segments that was.
///
/// The two newest snapshots stay, with every record after the older of them, so that recovery
/// survives the loss of one snapshot.
pub fn forget_before(disk: &impl Disk, time: u64) -> Result<usize, Error> {
    let Listing { segments, snapshots, .. } = Listing::of(disk)?;
    let Some((stale, &[older, _])) = snapshots.split_last_chunk() else { return Ok(0) };
    stale.iter().try_for_each(|&position| remove(disk, Kind::Snapshot, position))?;
    let mut removed = 0;
    for pair in segments.windows(2).take_while(|pair| pair[1] <= older + 1) {
        // A segment's records are no newer than the first of the next.
        if Reader::at(disk, pair[1])?.read()?.is_none_or(|record| record.time() >= time) {
            break;
        }
        remove(disk, Kind::Segment, pair[0])?;
        removed += 1;
    }
    Ok(removed)
}

/// Moves every record after `keep` to a file of its own, and returns the file's name.
///
/// If no state at `keep` could be recovered, the whole journal goes, and the node starts empty.
/// Each step leaves a journal that opens, so a crash only means doing it again.
pub fn set_aside_after(disk: &impl Disk, keep: u64) -> Result<String, Error> {
    let Listing { segments, snapshots, .. } = Listing::of(disk)?;
    let oldest = segments.first().copied().unwrap_or(keep + 1);
    let recoverable = oldest == 1 || snapshots.iter().any(|&s| (oldest - 1..=keep).contains(&s));
    let keep = if recoverable { keep } else { 0 };
    let doomed = |first: u64| first > keep;
    let cut = segments.iter().copied().rfind(|&first| !doomed(first));

    // The rest of the segment that is cut becomes a small segment itself.
    let mut name = String::new();
    let mut tail = None;
    if let Some(first) = cut {
        let mut reader = Reader::at(disk, keep + 1)?;
        if reader.head.position == first {
            let head = Head::new(Kind::Segment, reader.head.journal.get(), keep + 1, 0);
            let (offset, mut bytes) = (reader.offset(), head.as_bytes().to_vec());
            let end = segments.iter().copied().find(|&first| doomed(first)).unwrap_or(u64::MAX);
            while reader.position() < end
                && let Some(record) = reader.read()?
            {
                bytes.extend_from_slice(record.bytes());
            }
            name = aside(disk, &Kind::Segment.name(keep + 1))?;
            disk.store(&name, &bytes).map_err(about(&name))?;
            tail = Some((Kind::Segment.name(first), offset, bytes.len() - Head::LEN));
        }
    }
    let snapshots = snapshots.iter().filter(|&&last| last > keep).map(|&p| Kind::Snapshot.name(p));
    let segments = segments.iter().rev().filter(|&&first| doomed(first));
    // The oldest snapshot may be all that the segments can be recovered from, so it goes last.
    let (mut files, mut last): (Vec<_>, _) = (snapshots.rev().collect(), None);
    if keep == 0 {
        last = files.pop();
    }
    for file in files.into_iter().chain(segments.map(|&p| Kind::Segment.name(p))).chain(last) {
        let to = aside(disk, &file)?;
        disk.rename(&file, &to).map_err(about(&file))?;
        name = if tail.is_some() { name } else { to };
    }
    if let Some((file, offset, length)) = tail {
        let mut target = disk.edit(&file).map_err(about(&file))?;
        target.write_at(Head::SYNCED_AT, Head::spell_synced(keep).as_bytes());
        target.sync(Head::LEN).map_err(about(&file))?;
        target.write_at(offset, &vec![0; length]);
        target.sync(offset + length).map_err(about(&file))?;
    }
    Ok(name)
}

/// An unused name for `file` once it is out of the journal.
fn aside(disk: &impl Disk, file: &str) -> Result<String, Error> {
    let taken = Listing::of(disk)?.others;
    let mut names = (1..).map(|index| format!("{file}.diverged-{index}"));
    Ok(names.find(|name| !taken.contains(name)).expect("the names never end"))
}
