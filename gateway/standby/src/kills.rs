//! Kills that are not yet in both journals.
//!
//! A node that is cut off cannot know whether its peer leads, and its journal's tail may be set aside
//! when it rejoins. So each kill is also kept outside the journal until both nodes have it on disk.
//! Until then it is passed to the peer on every connection, and carried out whenever this node leads.
//! Its id keeps it from being carried out twice.

use std::io::{self, ErrorKind};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Mutex, MutexGuard};

use crossbeam::queue::ArrayQueue;
use postern_api::session::ClientId;
use postern_api::{Account, Name, Text};
use postern_journal::Disk;
use postern_journal::disk::Source;
use serde::{Deserialize, Serialize};

const FILE: &str = "kills";
/// The stored form begins with its version, and goes on in JSON.
const FORM: &str = "postern-kills-1\n";

/// A kill switch, in terms that mean the same on both nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Switch {
    /// The one for everything.
    All,
    /// That of the session with this name.
    Session(Name),
    /// A client's.
    Client(ClientId),
    /// An instrument's.
    Instrument(Name),
    /// An account's.
    Account(Account),
}

/// An operator's command to turn a kill switch on.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Kill {
    /// Random, and not 0.
    pub id: u64,
    /// Which switch.
    pub switch: Switch,
    /// The operator.
    pub who: String,
    /// The command, in words.
    pub what: String,
}

/// A [`Kill`] with inline text, so that the trading thread can drop it without freeing memory.
#[derive(Debug)]
#[expect(missing_docs, reason = "they are those of a `Kill`")]
pub struct DueKill {
    pub id: u64,
    pub switch: Switch,
    pub who: Text,
    pub what: Text,
}

#[derive(Debug)]
struct Pending {
    kill: Kill,
    is_offered: bool,
    /// Our journal has it at this position or before.
    recorded: Option<u64>,
}

/// One node's kills that are not known to be on both disks.
#[derive(Debug)]
pub struct Kills {
    /// For the trading thread to carry out, or to look out for while it follows.
    pub due: ArrayQueue<DueKill>,
    /// From the trading thread: each journalled kill's id, and a position at or after its record.
    pub recorded: ArrayQueue<(u64, u64)>,
    pending: Mutex<Vec<Pending>>,
    /// Counts the changes.
    revision: AtomicU64,
    /// The revision that is in the file.
    saved: Mutex<u64>,
}

impl Default for Kills {
    fn default() -> Self {
        Self {
            due: ArrayQueue::new(Self::QUEUE),
            recorded: ArrayQueue::new(Self::QUEUE),
            pending: Mutex::default(),
            revision: 0.into(),
            saved: Mutex::default(),
        }
    }
}

impl Kills {
    /// How many the trading thread holds at a time.
    pub const QUEUE: usize = 64;

    fn lock(&self) -> MutexGuard<'_, Vec<Pending>> {
        self.pending.lock().expect("nobody panics with them")
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision.load(Acquire)
    }

    /// Adds a kill, unless one with its id is already pending.
    pub fn add(&self, kill: Kill) {
        let mut pending = self.lock();
        if pending.iter().all(|it| it.kill.id != kill.id) {
            pending.push(Pending { kill, is_offered: false, recorded: None });
            self.revision.fetch_add(1, Release);
            self.offer(&mut pending);
        }
    }

    fn offer(&self, pending: &mut [Pending]) {
        for it in pending.iter_mut().filter(|it| !it.is_offered) {
            let Kill { id, switch, .. } = it.kill;
            let [who, what] = [&it.kill.who, &it.kill.what].map(|it| Text::new(it.as_bytes()));
            it.is_offered = self.due.push(DueKill { id, switch, who, what }).is_ok();
        }
    }

    /// Forgets the kills of a switch that an operator resets, and says whether there were any.
    pub fn withdraw(&self, switch: Switch) -> bool {
        self.remove(&mut self.lock(), |it| it.kill.switch == switch)
    }

    fn remove(&self, pending: &mut Vec<Pending>, is_over: impl Fn(&Pending) -> bool) -> bool {
        let any = pending.iter().any(&is_over);
        if any {
            pending.retain(|it| !is_over(it));
            self.revision.fetch_add(1, Release);
        }
        any
    }

    /// Notes which kills are journalled, and forgets those at or before position `replicated`.
    pub(crate) fn tend(&self, replicated: u64) {
        let mut pending = self.lock();
        while let Some((id, position)) = self.recorded.pop() {
            let found = pending.iter_mut().find(|it| it.kill.id == id);
            found.into_iter().for_each(|it| it.recorded = Some(position));
        }
        self.remove(&mut pending, |it| it.recorded.is_some_and(|it| it <= replicated));
        self.offer(&mut pending);
    }

    /// `None` if the kill with this id is no longer kept. Otherwise where our journal has it, if so.
    pub fn progress(&self, id: u64) -> Option<Option<u64>> {
        self.lock().iter().find(|it| it.kill.id == id).map(|it| it.recorded)
    }

    /// All of them, oldest first.
    pub fn list(&self) -> Vec<Kill> {
        self.lock().iter().map(|it| it.kill.clone()).collect()
    }

    /// All of them, in their stored form.
    pub fn export(&self) -> String {
        FORM.to_owned() + &serde_json::to_string(&self.list()).expect("they are plain data")
    }

    /// Adds the kills in a stored form. Empty input means no kills.
    pub fn import(&self, stored: &[u8]) -> Result<(), String> {
        if stored.is_empty() {
            return Ok(());
        }
        let json =
            stored.strip_prefix(FORM.as_bytes()).ok_or("it is not of this release's form")?;
        let kills: Vec<Kill> = serde_json::from_slice(json).map_err(|error| error.to_string())?;
        kills.into_iter().for_each(|kill| self.add(kill));
        Ok(())
    }

    /// Adds the kills that an earlier run left on `disk`.
    pub fn load(&self, disk: &impl Disk) -> io::Result<()> {
        match disk.open(FILE) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            file => self.import(&file?.read_rest(0)?).map_err(io::Error::other),
        }
    }

    /// Brings the file up to date, if it is not.
    pub fn save(&self, disk: &impl Disk) -> io::Result<()> {
        let (mut saved, revision) = (self.saved.lock().expect("nobody panics"), self.revision());
        if *saved == revision {
            return Ok(());
        }
        // Removing needs no room on the disk.
        let is_empty = self.lock().is_empty();
        match if is_empty { disk.remove(FILE) } else { disk.store(FILE, self.export().as_bytes()) }
        {
            Err(error) if !(is_empty && error.kind() == ErrorKind::NotFound) => return Err(error),
            _ => *saved = revision,
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_stored_form_is_still_read() {
        let stored = r#"postern-kills-1
[{"id":7,"switch":"all","who":"root","what":"kill everything"},{"id":9,"switch":{"client":2},"who":"ann","what":"kill client s"}]"#;
        let kills = Kills::default();
        kills.import(stored.as_bytes()).unwrap();
        let due: Vec<_> = std::iter::from_fn(|| kills.due.pop()).map(|it| it.switch).collect();
        assert_eq!((due, kills.export()), (vec![Switch::All, Switch::Client(2)], stored.into()));
        assert!(kills.import(b"postern-kills-2\n[]").is_err());
    }
}
