//! Records in, rows out: the audit trail's state at one position of the journal.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use postern_api::Place;
use postern_api::session::SessionId;
use postern_journal::disk::Directory;
use postern_journal::{Fact, FileList, Reader, Record, Replay, survey};
use postern_venues::Protocol;
use serde::{Deserialize, Serialize};

use super::rebuild::ON_DEMAND;
use super::row::{Row, column};
use super::session::{Session, When};
use crate::config::Schedule;

/// What is known of a trading day.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Day {
    /// How many bytes of its file hold the rows up to [`Trail::position`].
    pub length: u64,
    /// The party details that its requests name, and that have no definition in the trail.
    pub undefined: BTreeSet<String>,
}

/// All that the rows of later records depend on. It is stored as JSON beside the days' files, so
/// its fields' names, and those of the types in it, are a stored format.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Trail {
    /// The identity of the journal that is being read.
    journal: u64,
    /// The last record that has been read.
    pub position: u64,
    /// That record's time.
    pub time: u64,
    /// That record is a clean stop.
    pub stopped: bool,
    /// Its trading day in days since 1970, or 0 before the journal has named one.
    pub day: u32,
    week: u32,
    /// The registered definitions have yet to be repeated for this day.
    definitions_due: bool,
    pub days: BTreeMap<u32, Day>,
    /// The first and last day of each run of records that this node did not have.
    pub gaps: Vec<(u32, u32)>,
    pub sessions: Vec<Session>,
}

/// The facts that say which sessions a journal has, and which day it is.
#[derive(Default)]
pub struct Outline {
    pub sessions: BTreeMap<SessionId, (String, String)>,
    day: (u32, u32),
}

impl Replay for Outline {
    fn apply(&mut self, _: Place, fact: &Fact) {
        if let Fact::Day { day, week } = *fact {
            self.day = (day, week);
        } else if let Some((id, name, login)) = ilink3_session(fact) {
            self.sessions.insert(id, (name, login));
        }
    }
}

impl Outline {
    /// The outline of a journal as it was at `position`.
    pub fn at(disk: &Directory, position: u64) -> Result<Self, postern_journal::Error> {
        let mut outline = Self::default();
        survey(disk, position, &mut outline)?;
        Ok(outline)
    }
}

fn ilink3_session(fact: &Fact) -> Option<(SessionId, String, String)> {
    let Fact::Session { session, name, protocol, login } = *fact else { return None };
    let is_ilink3 = protocol.to_string() == Protocol::Ilink3.as_str();
    is_ilink3.then(|| (session, name.to_string(), login.to_string()))
}

impl Trail {
    /// Prepares to read the record after [`position`](Self::position) in this journal. Returns
    /// true if the journal does not continue what was read before, so that records are skipped.
    pub fn resume(
        &mut self,
        disk: &Directory,
        listing: &FileList,
        schedule: &Schedule,
    ) -> Result<bool> {
        let Some(&first) = listing.segments.first() else { return Ok(false) };
        let mut reader = Reader::at(disk, first)?;
        let journal = reader.journal();
        let Some(time) = reader.read()?.map(|record| record.time()) else { return Ok(false) };
        let replaced = self.journal != 0 && self.journal != journal;
        if std::mem::replace(&mut self.journal, journal) != journal {
            self.position = 0;
            self.sessions.iter_mut().for_each(|session| session.id = None);
        }
        if !replaced && first <= self.position + 1 {
            return Ok(false);
        }
        let gap_from = self.day;
        let mut resumed_on = schedule.day(time);
        self.sessions.iter_mut().for_each(Session::interrupt);
        if first > 1 {
            // The records that named the sessions and the day are gone, so a snapshot must do.
            let &oldest = listing.snapshots.first().context("the journal has no snapshot")?;
            let outline = Outline::at(disk, oldest)?;
            for (id, (name, login)) in outline.sessions {
                self.name_session(id, name, login);
            }
            resumed_on = if oldest < first { outline.day } else { outline.day.min(resumed_on) };
            self.begin_day(resumed_on.0, resumed_on.1);
        }
        if !self.sessions.is_empty() {
            self.gaps.push((gap_from, resumed_on.0.max(self.day)));
        }
        self.position = first - 1;
        Ok(true)
    }

    /// Reads the next record, and adds its rows. They belong to [`day`](Self::day) as it is
    /// afterwards, since a day begins in a record of its own.
    pub fn follow(&mut self, record: Record, rows: &mut Vec<Row>) -> Result<()> {
        self.position = record.place().position;
        self.time = record.time();
        self.stopped = false;
        for fact in record.facts() {
            let fact = fact.with_context(|| format!("the record at position {}", self.position))?;
            self.apply(&fact, rows);
        }
        Ok(())
    }

    fn apply(&mut self, fact: &Fact, rows: &mut Vec<Row>) {
        if let Fact::Day { day, week } = *fact {
            self.begin_day(day, week);
        }
        if std::mem::take(&mut self.definitions_due) {
            self.repeat_definitions(rows);
        }
        let when = When { time: self.time, day: self.day };
        let start = rows.len();
        if let Some((id, name, login)) = ilink3_session(fact) {
            self.name_session(id, name, login);
        }
        match *fact {
            Fact::Stopped => self.stopped = true,
            Fact::SessionRecord(id, ref record) => {
                self.with_session(id, |session| session.follow_sequence_state(record, when.day));
            }
            Fact::Sent(id, frames) => self.with_session(id, |it| it.sent(frames, when, rows)),
            Fact::Received(id, frame) => self.with_session(id, |it| it.received(frame, when, rows)),
            _ => {}
        }
        rows[start..].iter().for_each(|row| self.check_defined(row));
    }

    fn with_session(&mut self, id: SessionId, act: impl FnOnce(&mut Session)) {
        if let Some(session) = self.sessions.iter_mut().find(|session| session.id == Some(id)) {
            act(session);
        }
    }

    /// A session keeps its number when it is renamed, and its name in a new journal.
    fn name_session(&mut self, id: SessionId, name: String, login: String) {
        let by_name = |it: &Session| it.id.is_none() && it.name == name && it.login == login;
        let known = self.sessions.iter().position(|session| session.id == Some(id));
        let index = known.or_else(|| self.sessions.iter().position(by_name)).unwrap_or_else(|| {
            self.sessions.push(Session::default());
            self.sessions.len() - 1
        });
        let session = &mut self.sessions[index];
        session.id = Some(id);
        session.name = name;
        session.login = login;
    }

    fn begin_day(&mut self, day: u32, week: u32) {
        if day <= self.day {
            return;
        }
        for session in &mut self.sessions {
            session.expire(day);
            if week != self.week {
                session.definitions.clear();
            }
        }
        self.day = day;
        self.week = week;
        self.definitions_due = true;
        self.days.entry(day).or_default();
    }

    fn repeat_definitions(&self, rows: &mut Vec<Row>) {
        let definitions = self.sessions.iter().flat_map(|session| session.definitions.values());
        for mut row in definitions.flatten().cloned() {
            row.set(column::REMARK, "earlier day");
            rows.push(row);
        }
    }

    fn check_defined(&mut self, row: &Row) {
        let Some(id) = row.get(column::PARTY_DETAILS_ID).filter(|&id| id != ON_DEMAND) else {
            return;
        };
        let is_order = matches!(row.get(column::MESSAGE_TYPE), Some("D" | "G" | "F"));
        let is_defined = self.sessions.iter().any(|it| it.definitions.contains_key(id));
        let Some(day) = self.days.get_mut(&self.day) else { return };
        if is_defined {
            day.undefined.remove(id);
        } else if is_order && !day.undefined.contains(id) {
            day.undefined.insert(id.to_owned());
        }
    }
}
