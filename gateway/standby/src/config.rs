//! A node's replication settings, and how they are compared with its peer's.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddrV4;

use postern_api::{Escaped, Name};

/// How a node takes part in its pair. Times are nanoseconds.
#[derive(Clone)]
pub struct Config {
    /// Its name.
    pub name: Name,
    /// The identity of its data directory.
    pub identity: u64,
    /// Unpredictable, and different on every start.
    pub seed: u64,
    /// Where it listens for its peer.
    pub listen: SocketAddrV4,
    /// Where its peer listens.
    pub peer: SocketAddrV4,
    /// What a reload may change.
    pub setup: Setup,
    /// How long one acknowledgement lets the leader send.
    pub lease: u64,
    /// How long the leader may be silent before the standby takes over. A leader waits only two
    /// thirds of this for its standby, so that a cut cable alone causes no takeover.
    pub suspicion: u64,
    /// The engine's window, in records.
    pub window: u32,
}

/// The part of a node's configuration that its peer checks. A reload may change it.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Setup {
    /// The key that the two share.
    pub key: Vec<u8>,
    /// A line for each session, instrument and client: `subject: description`. The first release
    /// refuses a peer whose lines differ at all, so their wording is fixed.
    pub names: String,
    /// Lines of the same form for every limit and setting. A difference is only a warning.
    pub summary: String,
}

impl std::fmt::Debug for Setup {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Setup").finish_non_exhaustive()
    }
}

/// One node's lines of [`Setup`], grouped by subject.
pub(crate) struct Subjects<'a> {
    node: Name,
    lines: BTreeMap<&'a [u8], BTreeSet<&'a [u8]>>,
}

impl<'a> Subjects<'a> {
    pub fn parse(node: Name, text: &'a [u8]) -> Self {
        let mut lines = BTreeMap::<_, BTreeSet<_>>::new();
        for line in text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
            let colon = line.windows(2).position(|pair| pair == b": ").map_or(0, |at| at + 1);
            let (subject, description) = line.split_at(colon);
            lines.entry(subject).or_default().insert(description);
        }
        Self { node, lines }
    }

    fn describe(&self, peer: &Self, subject: &[u8]) -> String {
        let [ours, theirs] = [self, peer].map(|Self { node, lines }| {
            let descriptions = lines.get(subject).into_iter().flatten();
            let words: Vec<_> = descriptions.map(|it| Escaped(it).to_string()).collect();
            let words = if words.is_empty() { " none".into() } else { words.join(",") };
            format!("node {node} has{words}")
        });
        format!("{} {ours}; {theirs}", Escaped(subject))
    }

    /// The first subject on which two summaries differ, and how many more do.
    pub fn difference(&self, peer: &Self) -> Option<String> {
        let all: BTreeSet<_> = self.lines.keys().chain(peer.lines.keys()).collect();
        let mut differing = all.into_iter().filter(|&it| self.lines.get(it) != peer.lines.get(it));
        let first = self.describe(peer, differing.next()?);
        Some(match differing.count() {
            0 => first,
            more => format!("{first}; and {more} more differences"),
        })
    }

    /// The first name that would mean another client or contract after a takeover. A name that only
    /// one node has is no conflict, so that names can come and go one node at a time.
    pub fn conflict(&self, peer: &Self) -> Option<String> {
        let (subject, _) = self.lines.iter().find(|&(subject, ours)| {
            let theirs = peer.lines.get(subject);
            theirs.is_some_and(|theirs| meaning(subject, ours) != meaning(subject, theirs))
        })?;
        Some(self.describe(peer, subject))
    }
}

/// The descriptions that say which client or contract `subject` is.
fn meaning(subject: &[u8], descriptions: &BTreeSet<&[u8]>) -> Vec<String> {
    let lines = descriptions.iter().map(|it| String::from_utf8_lossy(it).into_owned());
    if subject.starts_with(b"client ") {
        lines.filter(|line| line.starts_with(" id ")).collect()
    } else if subject.starts_with(b"instrument ") {
        lines.map(without_session).collect()
    } else {
        Vec::new()
    }
}

/// An instrument may move to another session.
fn without_session(line: String) -> String {
    match line.split_once(" on ").zip(line.rsplit_once(", tick")) {
        Some(((id, _), (_, tick))) => format!("{id}{tick}"),
        None => line,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OURS: &str = "session v: twime login A\ninstrument X: security_id 1 on v, tick 0.01\n\
                        client cli: id 1\nclient cli: OMS to POSTERN\n";

    #[test]
    fn only_a_name_with_two_meanings_keeps_nodes_apart() {
        let [a, b] = ["a", "b"].map(|name| name.parse().unwrap());
        let ours = Subjects::parse(a, OURS.as_bytes());
        for (old, new, is_conflict) in [
            ("login A", "login B", false),
            ("on v", "on w", false),
            ("instrument X", "instrument Y", false),
            ("client cli: id 1", "client new: id 2\nclient cli: id 1", false),
            ("OMS to", "OTHER to", false),
            ("id 1\n", "id 2\n", true),
            ("security_id 1", "security_id 2", true),
            ("0.01", "0.05", true),
        ] {
            let theirs = OURS.replace(old, new);
            let theirs = Subjects::parse(b, theirs.as_bytes());
            assert_eq!(ours.conflict(&theirs).is_some(), is_conflict, "{new}");
            assert!(ours.difference(&theirs).is_some(), "{new}");
        }
        assert_eq!(ours.difference(&Subjects::parse(b, OURS.as_bytes())), None);
    }
}
