//! The table of recovery cases, on real files.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use postern_api::Place;
use postern_journal::disk::Directory;
use postern_journal::record::Draft;
use postern_journal::{
    Error, Fact, FileList, Reader, Replay, Sizes, Survey, Writer, forget_before, set_aside_after,
    snapshot, survey,
};

const SIZES: Sizes = Sizes { segment: 4096, spares: 1 };
const HEAD: usize = 64;
/// Each record here has this length, so 84 fill a segment.
const RECORD: usize = 48;

/// The days that were replayed. Record `n` begins day `n`.
#[derive(Default)]
struct Days(Vec<u32>);

impl Replay for Days {
    fn apply(&mut self, _: Place, fact: &Fact) {
        let Fact::Day { day, .. } = *fact else { panic!("{fact:?}") };
        self.0.push(day);
    }
}

struct Journal {
    directory: tempfile::TempDir,
    disk: Directory,
}

impl Journal {
    /// Records 1 to 200, in segments that begin at 1, 85 and 169. Those up to 190 are synced.
    fn new() -> Self {
        let directory = tempfile::tempdir().unwrap();
        let journal = Self { disk: Directory::new(directory.path()), directory };
        journal.append(190, 200);
        journal
    }

    fn append(&self, synced: u64, last: u64) {
        let mut writer =
            Writer::resume(self.disk.clone(), SIZES, &self.survey().unwrap().0).unwrap();
        writer.set_identity(7);
        let mut draft = Draft::default();
        for position in writer.written() + 1..=last {
            draft.add(&Fact::Day { day: position as u32, week: 0 });
            writer.append(draft.finish(Place { epoch: 1, position }, position)).unwrap();
            if position == synced {
                writer.sync().unwrap();
            }
        }
    }

    fn snapshot(&self, position: u64) {
        let mut builder = snapshot::Builder::new(Place { epoch: 1, position }, 0);
        (1..=position as u32).for_each(|day| builder.add(&Fact::Day { day, week: 0 }));
        snapshot::store(&self.disk, &builder.finish(7)).unwrap();
    }

    fn survey(&self) -> Result<(Survey, Vec<u32>), Error> {
        let mut days = Days::default();
        survey(&self.disk, u64::MAX, &mut days).map(|survey| (survey, days.0))
    }

    fn path(&self, position: u64, kind: &str) -> PathBuf {
        self.directory.path().join(format!("{position:020}.{kind}"))
    }

    fn edit(&self, position: u64, kind: &str, edit: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = fs::read(self.path(position, kind)).unwrap();
        edit(&mut bytes);
        fs::write(self.path(position, kind), bytes).unwrap();
    }

    /// Changes record `position`, and returns its segment and offset.
    fn harm(&self, position: u64, harm: fn(&mut [u8])) -> (u64, usize) {
        let first = (position - 1) / 84 * 84 + 1;
        let offset = HEAD + (position - first) as usize * RECORD;
        self.edit(first, "segment", |bytes| harm(&mut bytes[offset..offset + RECORD]));
        (first, offset)
    }

    fn files(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let paths = self.directory.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
    }

    #[track_caller]
    fn assert_holds(&self, last: u32) {
        assert_eq!(self.survey().unwrap().1, (1..=last).collect::<Vec<_>>());
    }
}

const HARMS: [fn(&mut [u8]); 4] = [
    |record| record[RECORD - 9] ^= 1,
    |record| record.fill(0),
    |record| record[4..8].fill(0xff),
    |record| record[RECORD / 2..].fill(0),
];

#[test]
fn an_unharmed_journal_replays_whole() {
    let journal = Journal::new();
    journal.assert_holds(200);
    assert_eq!(FileList::of(&journal.disk).unwrap().segments, [1, 85, 169]);
    assert!(journal.survey().unwrap().0.torn.is_none());
}

#[test]
fn a_torn_tail_is_cut_reported_and_kept() {
    for (position, harm) in
        [190, 191, 199].into_iter().flat_map(|position| HARMS.map(|harm| (position, harm)))
    {
        let journal = Journal::new();
        let (_, offset) = journal.harm(position, harm);
        let torn = journal.survey().unwrap().0.torn.unwrap();
        assert_eq!(torn.offset, offset);
        journal.assert_holds(position as u32 - 1);
        // Sound records after the tear must not come back to life when the gap is filled.
        journal.append(0, position);
        journal.assert_holds(position as u32);
        assert!(journal.files().values().any(|bytes| *bytes == torn.bytes));
    }
}

#[test]
fn damage_before_the_tail_is_named_and_nothing_is_changed() {
    for (position, harm) in
        [1, 84, 100, 169, 189].into_iter().flat_map(|position| HARMS.map(|harm| (position, harm)))
    {
        let journal = Journal::new();
        let ((first, offset), before) = (journal.harm(position, harm), journal.files());
        let error = journal.survey().unwrap_err().to_string();
        let place = format!("{first:020}.segment is damaged at offset {offset}:");
        assert!(error.starts_with(&place), "{error}");
        assert_eq!(journal.files(), before);
    }
}

#[test]
fn a_harmed_file_is_refused_with_its_cause() {
    type Case = (fn(&Journal), &'static str);
    let cases: [Case; 6] = [
        (|j| fs::remove_file(j.path(85, "segment")).unwrap(), "the next segment begins at 169"),
        (|j| fs::remove_file(j.path(1, "segment")).unwrap(), "no segment holds position 1"),
        (|j| j.edit(169, "segment", |bytes| bytes.truncate(200)), "records up to 190 were synced"),
        (
            |j| j.edit(85, "segment", |bytes| bytes[0] = b'X'),
            "does not begin like a file of Postern's",
        ),
        (|j| j.edit(85, "segment", |bytes| bytes[16] ^= 1), "its head's checksum is wrong"),
        (|j| j.edit(85, "segment", |bytes| bytes[8] = 2), "format version 2"),
    ];
    for (harm, cause) in cases {
        let journal = Journal::new();
        harm(&journal);
        let error = journal.survey().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn retention_leaves_enough_to_survive_a_damaged_snapshot() {
    let journal = Journal::new();
    journal.snapshot(50);
    assert_eq!(forget_before(&journal.disk, u64::MAX).unwrap(), 0, "one snapshot is not enough");
    journal.snapshot(100);
    journal.snapshot(180);
    assert_eq!(forget_before(&journal.disk, 85).unwrap(), 0, "these records are too young");
    assert_eq!(forget_before(&journal.disk, u64::MAX).unwrap(), 1);
    assert_eq!(journal.survey().unwrap().0.snapshot, 180);

    journal.edit(180, "snapshot", |bytes| bytes[100] ^= 1);
    let (survey, _) = journal.survey().unwrap();
    assert_eq!((survey.snapshot, survey.bad_snapshots.len()), (100, 1));
    journal.assert_holds(200);

    journal.edit(100, "snapshot", |bytes| bytes.truncate(100));
    assert!(journal.survey().unwrap_err().to_string().contains("snapshot is damaged"));
}

#[test]
fn a_divergent_tail_goes_to_a_file_and_the_journal_carries_on() {
    for keep in [0, 1, 84, 100, 168, 199] {
        let journal = Journal::new();
        journal.snapshot(150);
        let name = set_aside_after(&journal.disk, keep).unwrap().unwrap();
        assert!(name.contains("diverged") && journal.directory.path().join(name).exists());
        journal.assert_holds(keep as u32);
        journal.append(210, 210);
        journal.assert_holds(210);
    }
}

#[test]
fn a_tail_that_was_never_stored_needs_no_setting_aside() {
    let journal = Journal::new();
    for keep in [200, 205] {
        assert_eq!(set_aside_after(&journal.disk, keep).unwrap(), None);
        journal.assert_holds(200);
    }
}

#[test]
fn a_journal_that_cannot_go_back_far_enough_is_set_aside_whole() {
    let journal = Journal::new();
    journal.snapshot(100);
    journal.snapshot(180);
    forget_before(&journal.disk, u64::MAX).unwrap();
    set_aside_after(&journal.disk, 90).unwrap();
    assert_eq!((journal.survey().unwrap().0.journal, journal.files().len()), (0, 4));
}

#[test]
fn a_reader_follows_a_journal_that_is_being_written() {
    let journal = Journal::new();
    let mut reader = Reader::at(&journal.disk, 201).unwrap();
    for position in 201..300 {
        assert!(reader.read().unwrap().is_none());
        journal.append(0, position);
        assert_eq!(reader.expect().unwrap().place().position, position);
    }
}
