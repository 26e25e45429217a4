//! What is remembered of orders and of requests, for the rows of later messages.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::row::Row;

/// How many finished entries are kept, for messages that follow closely, such as a spread's legs.
const FINISHED_KEPT: usize = 1024;

/// An order or a request.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Entry {
    /// The cells that other rows may need.
    pub row: Row,
    /// The last day on which a message named it.
    pub day: u32,
    /// CME has acknowledged or rejected the order.
    pub acknowledged: bool,
    finished: bool,
}

/// Every entry that is open, and those that finished last.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Table {
    entries: BTreeMap<String, Entry>,
    finished: VecDeque<String>,
}

impl Table {
    pub fn get(&self, key: &str) -> Option<&Entry> {
        self.entries.get(key)
    }

    /// The key of an entry whose row is `wanted`.
    pub fn find(&self, wanted: impl Fn(&Row) -> bool) -> Option<String> {
        self.entries.iter().find(|(_, entry)| wanted(&entry.row)).map(|(key, _)| key.clone())
    }

    /// The entry for `key`, which is made if there is none.
    pub fn touch(&mut self, key: &str, day: u32) -> &mut Entry {
        let entry = self.entries.entry(key.to_owned()).or_default();
        entry.day = day;
        entry
    }

    /// Makes an open entry, in the place of any with the same key.
    pub fn open(&mut self, key: String, row: Row, day: u32) {
        self.entries.insert(key, Entry { row, day, ..Entry::default() });
    }

    pub fn finish(&mut self, key: &str) {
        if let Some(entry) = self.entries.get_mut(key).filter(|entry| !entry.finished) {
            entry.finished = true;
            self.finished.push_back(key.to_owned());
        }
    }

    /// Forgets all but the latest finished entries.
    pub fn trim(&mut self) {
        for key in self.finished.drain(..self.finished.len().saturating_sub(FINISHED_KEPT)) {
            if self.entries.get(&key).is_some_and(|entry| entry.finished) {
                self.entries.remove(&key);
            }
        }
    }

    pub fn retain(&mut self, wanted: impl Fn(&Entry) -> bool) {
        self.entries.retain(|_, entry| wanted(entry));
    }
}
