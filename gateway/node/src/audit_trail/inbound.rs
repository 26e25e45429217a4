//! Which of CME's numbered messages the trail has, so that none is listed twice and the missing
//! ones can be named.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// CME repeats nothing from an earlier week, so what is this old cannot come again.
const DAYS_KEPT: u32 = 14;

/// A run of numbers that has not come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Missing {
    pub first: u32,
    pub last: u32,
    /// The day on which it was noticed. There is none if the messages may be in records that this
    /// node never had.
    day: Option<u32>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Stream {
    /// The highest number that CME is known to have used.
    highest: u32,
    missing: Vec<Missing>,
    /// Whether the trail has followed the records since `highest` was learnt.
    followed: bool,
    /// The last day on which it was in use.
    day: u32,
}

impl Stream {
    fn extend(&mut self, last: u32, day: u32) {
        if last > self.highest {
            let day = self.followed.then_some(day);
            self.missing.push(Missing { first: self.highest + 1, last, day });
            self.highest = last;
        }
        self.day = day;
    }

    fn take(&mut self, number: u32) -> bool {
        let has = |run: &Missing| (run.first..=run.last).contains(&number);
        let Some(index) = self.missing.iter().rposition(has) else { return false };
        let run = self.missing[index];
        let before = (number > run.first).then(|| Missing { last: number - 1, ..run });
        let after = (number < run.last).then(|| Missing { first: number + 1, ..run });
        self.missing.splice(index..=index, before.into_iter().chain(after));
        true
    }
}

/// One session's inbound numbers.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Inbound {
    streams: BTreeMap<u64, Stream>,
    /// Every week reuses UUID 0, so its messages go by SeqNum and TransactTime. Each has its day.
    uuid_zero: BTreeMap<String, u32>,
}

impl Inbound {
    /// Notes a message, and says whether it is new.
    pub fn accept(&mut self, uuid: u64, number: u32, live: bool, made: u64, day: u32) -> bool {
        if uuid == 0 {
            return self.uuid_zero.insert(format!("{number} {made}"), day).is_none();
        }
        let stream = self.streams.entry(uuid).or_default();
        stream.extend(number, day);
        stream.followed |= live;
        stream.take(number)
    }

    /// The session's current UUID has reached number `last`.
    pub fn reach(&mut self, uuid: u64, last: u32, day: u32) {
        let stream = self.streams.entry(uuid).or_default();
        stream.extend(last, day);
        stream.followed = true;
    }

    /// An earlier UUID ended with number `last`.
    pub fn end(&mut self, uuid: u64, last: u32, day: u32) {
        if let Some(stream) = self.streams.get_mut(&uuid) {
            stream.extend(last, day);
        }
    }

    /// Some records are skipped, and any numbers may be in them.
    pub fn interrupt(&mut self) {
        self.streams.values_mut().for_each(|stream| stream.followed = false);
    }

    /// What was noticed to be missing on `day` and has not come since, with its UUID.
    pub fn missing(&self, day: u32) -> impl Iterator<Item = (u64, Missing)> {
        self.streams.iter().flat_map(move |(&uuid, stream)| {
            let runs = stream.missing.iter().filter(move |run| run.day == Some(day));
            runs.map(move |&run| (uuid, run))
        })
    }

    /// Forgets what cannot matter from `day` on.
    pub fn expire(&mut self, day: u32, current: Option<u64>) {
        self.uuid_zero.retain(|_, seen| *seen + DAYS_KEPT > day);
        self.streams.retain(|&uuid, stream| {
            Some(uuid) == current
                || stream.day + DAYS_KEPT > day
                || stream.missing.iter().any(|run| run.day.is_some())
        });
    }
}
