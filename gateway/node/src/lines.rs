//! A journal record's facts as lines, for people and scripts to read.
//!
//! Messages are decoded from their schemas alone.

use std::collections::HashMap;

use anyhow::Result;
use postern_api::session::{ClientId, Key, SessionId};
use postern_api::{Name, Place};
use postern_journal::{Fact, Record, Replay};
use postern_venues::Protocol;
use sbe_codegen::Schema;
use serde_json::{Value, json};

use crate::Config;

/// Every kind of line.
pub const KINDS: [&str; 11] = [
    "started", "stopped", "paired", "day", "session", "numbers", "sent", "received", "request",
    "report", "trade",
];

/// One fact, or one message.
pub struct Line {
    /// One of [`KINDS`].
    pub kind: &'static str,
    /// The session's name.
    pub session: Option<String>,
    /// The name of the order's client.
    pub client: Option<String>,
    /// The id of the order that it is about.
    pub order: Option<u64>,
    /// The rest, which depends on the kind.
    pub detail: Value,
}

/// Turns records into lines. It must be given them all, in order.
pub struct Lines {
    clients: HashMap<ClientId, Name>,
    /// Each protocol's schema, and the bytes of a frame before its message.
    schemas: HashMap<String, (Schema, usize)>,
    /// Each session's name and protocol.
    sessions: HashMap<SessionId, (String, String)>,
}

impl Replay for Lines {
    fn apply(&mut self, _: Place, fact: &Fact) {
        if let Fact::Session { session, name, protocol, .. } = *fact {
            self.sessions.insert(session, (name.to_string(), protocol.to_string()));
        }
    }
}

impl Lines {
    /// Clients are named as in `config`.
    pub fn new(config: &Config) -> Result<Self> {
        let schema = |protocol: Protocol| {
            let (text, prefix) = protocol.schema();
            anyhow::Ok((protocol.to_string(), (Schema::parse(text)?, prefix)))
        };
        Ok(Self {
            clients: config.clients.iter().map(|client| (client.id, client.name)).collect(),
            schemas: Protocol::ALL.into_iter().map(schema).collect::<Result<_>>()?,
            sessions: HashMap::new(),
        })
    }

    /// The lines of the next record, if they are `wanted`.
    pub fn of(&mut self, record: Record, wanted: bool) -> Result<Vec<Line>> {
        let mut lines = Vec::new();
        for fact in record.facts() {
            let fact = fact?;
            self.apply(record.place(), &fact);
            match fact {
                _ if !wanted => {}
                Fact::Sent(session, frames) => self.frames("sent", session, frames, &mut lines),
                Fact::Received(session, frames) => {
                    self.frames("received", session, frames, &mut lines)
                }
                fact => lines.extend(self.fact(&fact)),
            }
        }
        Ok(lines)
    }

    fn line(
        &self,
        kind: &'static str,
        session: Option<SessionId>,
        order: Option<Key>,
        detail: Value,
    ) -> Line {
        let client = order.map(|order| {
            let known = self.clients.get(&order.client());
            known.map_or_else(|| format!("#{}", order.client()), Name::to_string)
        });
        let session =
            session.and_then(|session| self.sessions.get(&session)).map(|(name, _)| name.clone());
        Line { kind, session, client, order: order.map(|order| order.id().0), detail }
    }

    fn fact(&self, fact: &Fact) -> Option<Line> {
        let (kind, session, order, detail) = match *fact {
            Fact::Started(epoch, tail_lost) => {
                let holder = format!("{:016x}", epoch.holder);
                (
                    "started",
                    None,
                    None,
                    json!({ "epoch": epoch.number, "holder": holder, "tail_lost": tail_lost }),
                )
            }
            Fact::Stopped => ("stopped", None, None, json!({})),
            Fact::Paired(standby) => {
                ("paired", None, None, json!({ "standby": format!("{standby:016x}") }))
            }
            Fact::Day { day, week } => {
                ("day", None, None, json!({ "day": date(day), "week": date(week) }))
            }
            Fact::Session { session, protocol, login, .. } => {
                ("session", Some(session), None, json!({ "protocol": protocol, "login": login }))
            }
            Fact::Numbers(session, numbers) => ("numbers", Some(session), None, json!(numbers)),
            Fact::Request(asked) => {
                let verb = format!("{:?}", asked.verb).to_lowercase();
                let detail = json!({ "verb": verb, "request": asked.key.id(), "terms": asked.terms, "number": asked.number });
                ("request", Some(asked.session), Some(asked.order), detail)
            }
            Fact::Report(ref told) => {
                let order = Key::new(told.client, told.report.order.id);
                ("report", Some(told.session), Some(order), json!(told.report))
            }
            Fact::Trade(trade) => (
                "trade",
                None,
                Some(trade.order),
                json!({ "id": trade.id, "first": trade.first, "qty": trade.qty }),
            ),
            // The messages show their own numbers, and the rest are found only in snapshots.
            _ => return None,
        };
        Some(self.line(kind, session, order, detail))
    }

    fn frames(
        &self,
        kind: &'static str,
        session: SessionId,
        mut frames: &[u8],
        lines: &mut Vec<Line>,
    ) {
        let schema =
            self.sessions.get(&session).and_then(|(_, protocol)| self.schemas.get(protocol));
        while !frames.is_empty() {
            let decoded = schema.and_then(|(schema, prefix)| {
                schema
                    .decode(frames.get(*prefix..)?)
                    .ok()
                    .map(|(decoded, length)| (decoded, prefix + length))
            });
            let Some((mut decoded, length)) = decoded else {
                let hex: String = frames.iter().map(|byte| format!("{byte:02x}")).collect();
                return lines.push(self.line(
                    kind,
                    Some(session),
                    None,
                    json!({ "undecoded": hex }),
                ));
            };
            decoded.fields.retain(|_, value| !value.is_null());
            let order = decoded
                .fields
                .get("ClOrdID")
                .and_then(|id| Key::echoed(id.as_str()?.parse().ok()?));
            lines.push(self.line(kind, Some(session), order, json!(decoded)));
            frames = &frames[length..];
        }
    }
}

fn date(days: u32) -> String {
    jiff::civil::date(1970, 1, 1)
        .saturating_add(jiff::SignedDuration::from_hours(24 * i64::from(days)))
        .to_string()
}
