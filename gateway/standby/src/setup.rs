//! What the nodes tell each other of their configurations, and what follows from a difference.

use std::collections::{BTreeMap, BTreeSet};

use postern_api::{Escaped, Name};

/// The part of a node's configuration that bears on its peer. A reload may change it.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Setup {
    /// The key that the two share.
    pub key: Vec<u8>,
    /// A line for each session, instrument and client: `subject: description`. The first release
    /// refuses a peer whose lines differ at all, so their wording is fixed.
    pub names: String,
    /// Lines of the same form for all that this node would trade under. A difference is only shown.
    pub summary: String,
}

impl std::fmt::Debug for Setup {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Setup").finish_non_exhaustive()
    }
}

type Descriptions<'a> = BTreeMap<&'a [u8], BTreeSet<&'a [u8]>>;

fn by_subject(lines: &[u8]) -> Descriptions<'_> {
    let mut subjects = Descriptions::new();
    for line in lines.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
        let colon = line.windows(2).position(|pair| pair == b": ").map_or(0, |at| at + 1);
        let (subject, description) = line.split_at(colon);
        subjects.entry(subject).or_default().insert(description);
    }
    subjects
}

fn describe(subject: &[u8], sides: [(Name, &Descriptions); 2]) -> String {
    let [ours, theirs] = sides.map(|(name, lines)| {
        let descriptions = lines.get(subject).into_iter().flatten();
        let words: Vec<_> = descriptions.map(|it| Escaped(it).to_string()).collect();
        format!(
            "node {name} has{}",
            if words.is_empty() { " none".into() } else { words.join(",") }
        )
    });
    format!("{} {ours}; {theirs}", Escaped(subject))
}

/// The first subject on which two summaries differ, and how many more do.
pub(crate) fn difference(ours: (Name, &[u8]), theirs: (Name, &[u8])) -> Option<String> {
    let [a, b] = [ours.1, theirs.1].map(by_subject);
    let subjects: BTreeSet<_> = a.keys().chain(b.keys()).collect();
    let mut differing = subjects.into_iter().filter(|&it| a.get(it) != b.get(it));
    let first = describe(differing.next()?, [(ours.0, &a), (theirs.0, &b)]);
    Some(match differing.count() {
        0 => first,
        more => format!("{first}; and {more} more differences"),
    })
}

/// The first name that would mean another client or contract after a takeover. A name that only
/// one node has is no conflict, so that names can come and go one node at a time.
pub(crate) fn conflict(ours: (Name, &[u8]), theirs: (Name, &[u8])) -> Option<String> {
    let [a, b] = [ours.1, theirs.1].map(by_subject);
    let meaning = |subject: &[u8], descriptions: &BTreeSet<&[u8]>| -> Vec<String> {
        let lines = descriptions.iter().map(|it| String::from_utf8_lossy(it).into_owned());
        if subject.starts_with(b"client ") {
            lines.filter(|line| line.starts_with(" id ")).collect()
        } else if subject.starts_with(b"instrument ") {
            lines.map(without_session).collect()
        } else {
            Vec::new()
        }
    };
    let conflicts = |(subject, ours): &(&&[u8], &BTreeSet<&[u8]>)| {
        b.get(*subject).is_some_and(|theirs| meaning(subject, ours) != meaning(subject, theirs))
    };
    let (subject, _) = a.iter().find(conflicts)?;
    Some(describe(subject, [(ours.0, &a), (theirs.0, &b)]))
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
            let sides = ((a, OURS.as_bytes()), (b, theirs.as_bytes()));
            assert_eq!(conflict(sides.0, sides.1).is_some(), is_conflict, "{new}");
            assert!(difference(sides.0, sides.1).is_some(), "{new}");
        }
        assert_eq!(difference((a, OURS.as_bytes()), (b, OURS.as_bytes())), None);
    }
}
