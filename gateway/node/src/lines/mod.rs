//! A journal record's facts as lines, for people and scripts to read.

mod frames;

use std::collections::HashMap;

use anyhow::Result;
use postern_api::session::{ClOrdId, ClientId, PreviousStream, SessionId, SessionRecord};
use postern_api::{Name, Place, RequestId};
use postern_journal::{Fact, Record, Replay, RequestRecord, RequestType, Scope};
use postern_venues::{Encoding, Protocol};
use sbe_codegen::Schema;
use serde_json::{Value, json};

use crate::Config;

/// Every kind of line.
pub const KINDS: [&str; 21] = [
    "started",
    "stopped",
    "paired",
    "day",
    "session",
    "numbers",
    "sent",
    "received",
    "request",
    "report",
    "trade",
    "leg-fill",
    "resent",
    "passwords",
    "copy",
    "available",
    "contract",
    "note",
    "halt",
    "reference",
    "act",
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
    /// A message's bytes, as journalled. Empty for any other fact.
    pub frame: Vec<u8>,
}

/// Turns records into lines. It must be given them all, in order.
pub struct Lines {
    clients: HashMap<ClientId, Name>,
    /// The schema of each protocol that has one.
    schemas: HashMap<String, Schema>,
    /// Each session's name and protocol.
    sessions: HashMap<SessionId, (String, String)>,
    /// The order of each cancel and replace, since some venues' messages name only those.
    orders: HashMap<ClOrdId, ClOrdId>,
}

impl Replay for Lines {
    fn apply(&mut self, _: Place, fact: &Fact) {
        match *fact {
            Fact::Session { session, name, protocol, .. } => {
                self.sessions.insert(session, (name.to_string(), protocol.to_string()));
            }
            Fact::Request(RequestRecord { cl_ord_id: key, order, .. }) | Fact::Seen(key, order)
                if key != order =>
            {
                self.orders.insert(key, order);
            }
            _ => {}
        }
    }
}

impl Lines {
    /// Clients are named as in `config`.
    pub fn new(config: &Config) -> Result<Self> {
        let schema = |protocol: Protocol| {
            let (text, _) = protocol.schema()?;
            Some(Schema::parse(text).map(|schema| (protocol.to_string(), schema)))
        };
        Ok(Self {
            clients: config.clients.iter().map(|client| (client.id, client.name)).collect(),
            schemas: Protocol::ALL.into_iter().filter_map(schema).collect::<Result<_, _>>()?,
            sessions: HashMap::new(),
            orders: HashMap::new(),
        })
    }

    /// The lines of the next record, if they are `wanted`.
    pub fn of(&mut self, record: Record, wanted: bool) -> Result<Vec<Line>> {
        let mut lines = Vec::new();
        record.facts().try_for_each(|fact| fact.map(|fact| self.apply(record.place(), &fact)))?;
        for fact in record.facts().filter(|_| wanted) {
            match fact? {
                Fact::Sent(session, frames) => self.frames("sent", session, frames, &mut lines),
                Fact::Received(session, frames) => {
                    self.frames("received", session, frames, &mut lines)
                }
                Fact::Note(client, anchor, bytes) => {
                    let says = postern_fix_acceptor::describe(bytes)?;
                    let (key, detail) = (
                        ClOrdId::new(client, RequestId(0)),
                        json!({ "anchor": anchor, "says": says }),
                    );
                    lines.push(Line { order: None, ..self.line("note", None, Some(key), detail) });
                }
                Fact::Act { who, what, .. } => {
                    let [who, what] = [who, what].map(String::from_utf8_lossy);
                    let detail = |what| json!({ "who": who, "what": what });
                    lines.extend(
                        what.lines().map(|what| self.line("act", None, None, detail(what))),
                    );
                }
                fact @ (Fact::Halt(..)
                | Fact::Reference(..)
                | Fact::LegFill(..)
                | Fact::Leg(..)
                | Fact::Contract(..)) => lines.extend(self.control(&fact)),
                fact => lines.extend(self.fact(&fact)),
            }
        }
        Ok(lines)
    }

    fn line(
        &self,
        kind: &'static str,
        session: Option<SessionId>,
        order: Option<ClOrdId>,
        detail: Value,
    ) -> Line {
        let client = order.map(|order| {
            let known = self.clients.get(&order.client());
            known.map_or_else(|| format!("#{}", order.client()), Name::to_string)
        });
        let session =
            session.and_then(|session| self.sessions.get(&session)).map(|(name, _)| name.clone());
        let order = order.map(|order| order.id().0);
        Line { kind, session, client, order, detail, frame: Vec::new() }
    }

    fn control(&self, fact: &Fact) -> Option<Line> {
        let (kind, session, client, detail) = match *fact {
            Fact::Halt(scope, cause) => {
                let detail =
                    |scope: &str| json!({ "scope": scope, "on": cause.is_some(), "cause": cause });
                match scope {
                    Scope::All => ("halt", None, None, detail("all")),
                    Scope::Session(session) => ("halt", Some(session), None, detail("session")),
                    Scope::Client(client) => ("halt", None, Some(client), detail("client")),
                    Scope::Instrument(name) => {
                        ("halt", None, None, detail(&format!("instrument {name}")))
                    }
                    Scope::Account(name) => {
                        ("halt", None, None, detail(&format!("account {name}")))
                    }
                }
            }
            Fact::LegFill(holder, bought) => (
                "leg-fill",
                None,
                Some(holder.client),
                json!({ "instrument": holder.instrument, "account": holder.account, "bought": bought }),
            ),
            Fact::Contract(session, id, contract) => {
                let detail = json!({ "security_id": id, "instrument": contract.map(|it| it.name) });
                ("contract", Some(session), None, detail)
            }
            Fact::Leg(session, id, leg, ratio) => (
                "leg",
                Some(session),
                None,
                json!({ "security_id": id, "leg": leg, "ratio": ratio }),
            ),
            Fact::Reference(name, quote) => (
                "reference",
                None,
                Some(quote.client),
                json!({ "instrument": name, "price": quote.price }),
            ),
            _ => return None,
        };
        let key = client.map(|client| ClOrdId::new(client, RequestId(0)));
        Some(Line { order: None, ..self.line(kind, session, key, detail) })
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
            Fact::SessionRecord(session, numbers) => {
                ("numbers", Some(session), None, session_state(&numbers))
            }
            Fact::Request(asked) => {
                let verb = match asked.kind {
                    RequestType::New => "new",
                    RequestType::Cancel => "cancel",
                    RequestType::Replace => "replace",
                };
                let detail = json!({ "verb": verb, "request": asked.cl_ord_id.id(), "terms": asked.terms, "number": asked.number });
                ("request", Some(asked.session), Some(asked.order), detail)
            }
            Fact::Report(ref told) => {
                let order = ClOrdId::new(told.client, told.report.order.id);
                ("report", Some(told.session), Some(order), json!(told.report))
            }
            Fact::Trade(trade) => (
                "trade",
                None,
                Some(trade.order),
                json!({ "id": trade.id, "first": trade.first, "qty": trade.qty }),
            ),
            Fact::Resent { session, was, number } => {
                ("resent", Some(session), None, json!({ "was": was, "number": number }))
            }
            Fact::Copy(ref it) => {
                let order = ClOrdId::new(it.report.copy_of.unwrap_or(0), it.report.order.id);
                ("copy", Some(it.session), Some(order), json!(it.report))
            }
            Fact::Available(session, id, available) => (
                "available",
                Some(session),
                None,
                json!({ "security_id": id, "available": available }),
            ),
            Fact::Passwords(session, _) => ("passwords", Some(session), None, json!({})),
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
        let protocol = self.sessions.get(&session).map_or("", |(_, protocol)| protocol);
        let encoding = protocol.parse().ok().map(|it: Protocol| it.profile().encoding);
        while !frames.is_empty() {
            let decoded = encoding.and_then(|encoding| match encoding {
                Encoding::Sbe { prefix, .. } => {
                    frames::sbe(&self.schemas[protocol], prefix, frames)
                }
                Encoding::Fix => frames::fix(frames),
                Encoding::Other(decode) => decode(frames),
            });
            let (decoded, length) = decoded.unwrap_or_else(|| {
                let hex: String = frames.iter().map(|byte| format!("{byte:02x}")).collect();
                (json!({ "undecoded": hex }), frames.len())
            });
            let line = self.line(kind, Some(session), self.order_of(&decoded["fields"]), decoded);
            lines.push(Line { frame: frames[..length].to_vec(), ..line });
            frames = &frames[length..];
        }
    }

    /// The reports of a mass cancel name their order only as the original.
    fn order_of(&self, fields: &Value) -> Option<ClOrdId> {
        let key = ["ClOrdID", "OrigClOrdID", "11"].into_iter().find_map(|name| {
            let id = &fields[name];
            id.as_u64().or_else(|| id.as_str()?.parse().ok()).and_then(ClOrdId::echoed)
        })?;
        Some(self.orders.get(&key).copied().unwrap_or(key))
    }
}

fn session_state(it: &SessionRecord) -> Value {
    let PreviousStream { stream, rank, next, last } = it.previous;
    json!({
        "stream": it.stream, "attempted": it.attempted, "first_in": it.first_in,
        "next_out": it.next_out, "next_in": it.next_in,
        "previous": { "stream": stream, "rank": rank, "next": next, "last": last },
        "lost_from": it.lost_from, "owed": it.owed, "blind_until": it.blind_until,
        "rebuilt_at": it.rebuilt_at, "week": it.week, "day": it.day, "port": it.port,
        "endpoint": it.endpoint, "unverified": it.unverified, "held": it.held, "traded": it.traded,
        "after_reject": it.after_reject, "skipped": it.skipped, "unlisted": it.unlisted,
        "registered": it.registered, "offline": it.offline, "audit_due": it.audit_due,
        "tail_lost": it.tail_lost,
    })
}

fn date(days: u32) -> String {
    jiff::civil::date(1970, 1, 1)
        .saturating_add(jiff::SignedDuration::from_hours(24 * i64::from(days)))
        .to_string()
}
