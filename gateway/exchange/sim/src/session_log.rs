//! One session's connections, requests, violations and transcript, kept to answer queries.

use std::collections::BTreeMap;

use crate::control::{
    Arrivals, Connection, Decoded, Direction, Exchanged, Rule, Summary, Violation,
};

/// A connection's number within its session.
pub(crate) type LinkId = usize;

#[derive(Default)]
pub(crate) struct SessionLog {
    pub session: String,
    pub connections: Vec<Connection>,
    pub violations: Vec<Violation>,
    arrivals: BTreeMap<u64, u32>,
    pub arrival_count: u64,
    /// Kept as bytes, and decoded only when asked for.
    transcript: Option<Vec<Captured>>,
}

struct Captured {
    time: u64,
    link: LinkId,
    direction: Direction,
    frame: Box<[u8]>,
}

impl SessionLog {
    pub fn new(session: &str, keeps_transcript: bool) -> Self {
        let transcript = keeps_transcript.then(Vec::new);
        Self { session: session.to_owned(), transcript, ..Self::default() }
    }

    /// Notes a new connection, and numbers it.
    pub fn opened(&mut self, now: u64, endpoint: usize) -> LinkId {
        let id = self.connections.len();
        self.connections.push(Connection {
            session: self.session.clone(),
            id,
            endpoint,
            opened: now,
            closed: None,
            requests: 0,
            traded: None,
        });
        id
    }

    pub fn closed(&mut self, now: u64, link: LinkId) {
        self.connections[link].closed = Some(now);
    }

    pub fn endpoint(&self, link: LinkId) -> usize {
        self.connections[link].endpoint
    }

    pub fn arrival(&mut self, now: u64, link: LinkId, request: u64) {
        *self.arrivals.entry(request).or_default() += 1;
        self.arrival_count += 1;
        let connection = &mut self.connections[link];
        connection.requests += 1;
        connection.traded.get_or_insert((now, now)).1 = now;
    }

    pub fn violation(&mut self, time: u64, rule: Rule, detail: String) {
        self.violations.push(Violation { session: self.session.clone(), time, rule, detail });
    }

    pub fn transcribe(&mut self, time: u64, link: LinkId, direction: Direction, frame: &[u8]) {
        if let Some(transcript) = &mut self.transcript {
            transcript.push(Captured { time, link, direction, frame: frame.into() });
        }
    }

    /// Adds this session's counts.
    pub fn add_to(&self, summary: Summary) -> Summary {
        Summary {
            arrivals: summary.arrivals + self.arrival_count,
            doubled: summary.doubled + self.arrival_count - self.arrivals.len() as u64,
            violations: summary.violations + self.violations.len() as u64,
            ..summary
        }
    }

    /// The requests that arrived at least so many times.
    pub fn arrivals(&self, at_least: u32) -> impl Iterator<Item = Arrivals> {
        let chosen = self.arrivals.iter().filter(move |&(_, &count)| count >= at_least);
        chosen.map(|(&request, &count)| Arrivals { session: self.session.clone(), request, count })
    }

    /// The messages after the first `from`, if the session keeps them.
    pub fn transcript(
        &self,
        from: usize,
        decode: impl Fn(&[u8]) -> Decoded,
    ) -> Option<Vec<Exchanged>> {
        let entries = self.transcript.as_ref()?.iter().skip(from).map(|captured| Exchanged {
            time: captured.time,
            direction: captured.direction,
            connection: captured.link,
            endpoint: self.endpoint(captured.link),
            message: decode(&captured.frame),
        });
        Some(entries.collect())
    }
}
