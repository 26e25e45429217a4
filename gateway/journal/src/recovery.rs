//! Replaying a journal, and telling a clean end from a torn tail or from damage.
//!
//! | Where the sound records end | What follows | Verdict |
//! |---|---|---|
//! | Before the last segment | anything | damage |
//! | More than one record before the synced mark | anything | damage |
//! | Later | only zeros | a clean end |
//! | Later | other bytes | a torn tail, to be cut |
//!
//! A last record that was synced and is now bad is treated as torn. Losing it is like losing power
//! a moment sooner, which recovery must survive anyway.

use crate::disk::Source;
use crate::error::in_file;
use crate::layout::{Head, Kind};
use crate::{Disk, Error, FileList, Reader, Replay, snapshot};

/// Bytes after the last sound record, from writes that a dying host did not finish.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Torn {
    /// The segment's name.
    pub file: String,
    /// Where they begin.
    pub offset: usize,
    /// The bytes, up to the last that is not zero.
    pub bytes: Vec<u8>,
}

impl std::fmt::Display for Torn {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { file, offset, bytes } = self;
        write!(f, "a torn tail of {} bytes in {file} at offset {offset}", bytes.len())
    }
}

/// What [`survey`] found in a journal.
#[derive(Debug, Default)]
pub struct Survey {
    /// Its identity; 0 if there is no journal yet.
    pub journal: u64,
    /// The position of its last sound record.
    pub last: u64,
    /// The position that the snapshot in use covers, or 0.
    pub snapshot: u64,
    /// Newer snapshots that could not be used.
    pub bad_snapshots: Vec<Error>,
    /// What follows the last record.
    pub torn: Option<Torn>,
    /// The last segment's first position, and where the next record goes in it.
    pub(crate) end: Option<(u64, usize)>,
    /// The records at its end that are not known to have been synced, as they were checked.
    pub(crate) unsynced: Vec<u8>,
}

/// Replays the newest sound snapshot and the records after it, up to position `until`.
///
/// Nothing is written. A journal that is in use can be surveyed up to what it has synced.
pub fn survey<D: Disk>(disk: &D, until: u64, state: &mut impl Replay) -> Result<Survey, Error> {
    let listing = FileList::of(disk)?;
    let mut survey = Survey::default();
    for &position in listing.snapshots.iter().rev().filter(|&&position| position <= until) {
        match snapshot::load(disk, position, state) {
            Ok(journal) => {
                survey.journal = journal;
                survey.snapshot = position;
                survey.last = position;
                break;
            }
            Err(error @ Error::Damaged { .. }) => survey.bad_snapshots.push(error),
            Err(error) => return Err(error),
        }
    }
    if listing.segments.is_empty() && survey.bad_snapshots.is_empty() {
        return Ok(survey);
    }
    let mut reader = match Reader::at(disk, survey.last + 1) {
        Err(Error::Missing(_)) if !survey.bad_snapshots.is_empty() => {
            return Err(survey.bad_snapshots.remove(0));
        }
        reader => reader?,
    };
    if survey.journal != 0 && reader.head.journal != survey.journal {
        return Err(reader.damaged("the segment and the snapshot are of different journals"));
    }
    survey.journal = reader.head.journal.get();
    let (last_segment, synced) = synced_mark(disk, &listing)?;
    while survey.last < until
        && let Some(record) = reader.read()?
    {
        let place = record.place();
        if until == u64::MAX && place.position >= last_segment.max(synced + 1) {
            survey.unsynced.extend_from_slice(record.bytes());
        }
        let applied =
            record.facts().try_for_each(|fact| fact.map(|fact| state.apply(place, &fact)));
        if let Err(malformed) = applied {
            return Err(reader.damaged(format_args!("in the record before, {malformed}")));
        }
        survey.last = place.position;
    }
    if survey.last < until {
        survey.torn = judge_end(&reader, &listing)?;
        survey.end = Some((reader.head.position.get(), reader.offset()));
    }
    Ok(survey)
}

/// The first position of the last segment, and the last that it says was synced.
fn synced_mark(disk: &impl Disk, listing: &FileList) -> Result<(u64, u64), Error> {
    let first = listing.segments.last().copied().ok_or(Error::Missing(1))?;
    Ok((first, Head::open(disk, Kind::Segment, first)?.1.synced()))
}

fn judge_end<D: Disk>(reader: &Reader<D>, listing: &FileList) -> Result<Option<Torn>, Error> {
    let (next, flaw) = (reader.position(), reader.flaw);
    if let Some(later) = listing.segments.iter().find(|&&first| first > reader.head.position.get())
    {
        let what = format!("at position {next}, {flaw}, and the next segment begins at {later}");
        return Err(reader.damaged(what));
    }
    let synced = reader.head.synced();
    if synced > next {
        let what = format!("at position {next}, {flaw}, and records up to {synced} were synced");
        return Err(reader.damaged(what));
    }
    let ((source, file), offset) = (reader.file(), reader.offset().max(Head::LEN));
    let mut bytes = source.read_rest(offset).map_err(in_file(&file))?;
    bytes.truncate(bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
    Ok((!bytes.is_empty()).then_some(Torn { file, offset, bytes }))
}

impl<D: Disk> Reader<D> {
    /// Judges the place where [`read`](Self::read) found no more records. The journal must not be
    /// in use.
    pub fn judge_end(&self, disk: &D) -> Result<Option<Torn>, Error> {
        judge_end(self, &FileList::of(disk)?)
    }
}
