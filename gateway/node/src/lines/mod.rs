//! A journal record's facts as lines, for people and scripts to read.

mod frames;

use std::collections::HashMap;

use anyhow::Result;
use postern_api::session::{ClOrdId, ClientId, PreviousStream, SessionId, SessionRecord};
use postern_api::{Cause, Name, Place};
use postern_journal::{Fact, Record, Replay, RequestRecord, RequestType, Scope};
use postern_venues::{Encoding, Protocol};
use sbe_codegen::Schema;
use serde_json::{Value, json};

use crate::Config;

/// Every kind of line.
pub const KINDS: [&str; 22] = [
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
    "leg",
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
#[derive(Default)]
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

impl Line {
    fn new(kind: &'static str, detail: Value) -> Self {
        Self { kind, detail, ..Self::default() }
    }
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
            Fact::Request(RequestRecord { cl_ord_id: id, order, .. }) | Fact::Seen(id, order)
                if id != order =>
            {
                self.orders.insert(id, order);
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
                Fact::Sent(id, frames) => lines.extend(self.messages("sent", id, frames)),
                Fact::Received(id, frames) => lines.extend(self.messages("received", id, frames)),
                Fact::Note(client, anchor, bytes) => {
                    let says = postern_fix_acceptor::describe(bytes)?;
                    let line = Line::new("note", json!({ "anchor": anchor, "says": says }));
                    lines.push(self.with_client(client, line));
                }
                Fact::Act { who, what, .. } => {
                    let [who, what] = [who, what].map(String::from_utf8_lossy);
                    let line = |what| Line::new("act", json!({ "who": who, "what": what }));
                    lines.extend(what.lines().map(line));
                }
                fact => lines.extend(self.fact(&fact)),
            }
        }
        Ok(lines)
    }

    fn session_line(&self, kind: &'static str, session: SessionId, detail: Value) -> Line {
        let session = self.sessions.get(&session).map(|(name, _)| name.clone());
        Line { session, ..Line::new(kind, detail) }
    }

    fn with_client(&self, id: ClientId, line: Line) -> Line {
        let name = self.clients.get(&id).map_or_else(|| format!("#{id}"), Name::to_string);
        Line { client: Some(name), ..line }
    }

    fn with_order(&self, order: ClOrdId, line: Line) -> Line {
        Line { order: Some(order.id().0), ..self.with_client(order.client(), line) }
    }

    fn halt(&self, scope: Scope, cause: Option<Cause>) -> Line {
        let detail = |scope: &str| json!({ "scope": scope, "on": cause.is_some(), "cause": cause });
        match scope {
            Scope::All => Line::new("halt", detail("all")),
            Scope::Session(session) => self.session_line("halt", session, detail("session")),
            Scope::Client(client) => self.with_client(client, Line::new("halt", detail("client"))),
            Scope::Instrument(name) => Line::new("halt", detail(&format!("instrument {name}"))),
            Scope::Account(name) => Line::new("halt", detail(&format!("account {name}"))),
        }
    }

    fn request(&self, request: &RequestRecord) -> Line {
        let verb = match request.kind {
            RequestType::New => "new",
            RequestType::Cancel => "cancel",
            RequestType::Replace => "replace",
        };
        let RequestRecord { cl_ord_id, terms, number, session, order, .. } = *request;
        let detail =
            json!({ "verb": verb, "request": cl_ord_id.id(), "terms": terms, "number": number });
        self.with_order(order, self.session_line("request", session, detail))
    }

    fn fact(&self, fact: &Fact) -> Option<Line> {
        Some(match *fact {
            Fact::Started(epoch, tail_lost) => {
                let holder = format!("{:016x}", epoch.holder);
                let detail =
                    json!({ "epoch": epoch.number, "holder": holder, "tail_lost": tail_lost });
                Line::new("started", detail)
            }
            Fact::Stopped => Line::new("stopped", json!({})),
            Fact::Paired(id) => Line::new("paired", json!({ "standby": format!("{id:016x}") })),
            Fact::Day { day, week } => {
                Line::new("day", json!({ "day": date(day), "week": date(week) }))
            }
            Fact::Session { session, protocol, login, .. } => self.session_line(
                "session",
                session,
                json!({ "protocol": protocol, "login": login }),
            ),
            Fact::SessionRecord(id, state) => {
                self.session_line("numbers", id, session_state(&state))
            }
            Fact::Request(ref request) => self.request(request),
            Fact::Report(ref it) => {
                let order = ClOrdId::new(it.client, it.report.order.id);
                self.with_order(order, self.session_line("report", it.session, json!(it.report)))
            }
            Fact::Copy(ref it) => {
                let order = ClOrdId::new(it.report.copy_of.unwrap_or(0), it.report.order.id);
                self.with_order(order, self.session_line("copy", it.session, json!(it.report)))
            }
            Fact::Trade(trade) => {
                let detail = json!({ "id": trade.id, "first": trade.first, "qty": trade.qty });
                self.with_order(trade.order, Line::new("trade", detail))
            }
            Fact::Resent { session, was, number } => {
                self.session_line("resent", session, json!({ "was": was, "number": number }))
            }
            Fact::Available(session, id, available) => {
                let detail = json!({ "security_id": id, "available": available });
                self.session_line("available", session, detail)
            }
            Fact::Passwords(session, _) => self.session_line("passwords", session, json!({})),
            Fact::Halt(scope, cause) => self.halt(scope, cause),
            Fact::LegFill(it, bought) => {
                let detail =
                    json!({ "instrument": it.instrument, "account": it.account, "bought": bought });
                self.with_client(it.client, Line::new("leg-fill", detail))
            }
            Fact::Contract(session, id, contract) => {
                let detail = json!({ "security_id": id, "instrument": contract.map(|it| it.name) });
                self.session_line("contract", session, detail)
            }
            Fact::Leg(session, id, leg, ratio) => {
                let detail = json!({ "security_id": id, "leg": leg, "ratio": ratio });
                self.session_line("leg", session, detail)
            }
            Fact::Reference(name, quote) => {
                let detail = json!({ "instrument": name, "price": quote.price });
                self.with_client(quote.client, Line::new("reference", detail))
            }
            // The messages show their own numbers, and the rest are found only in snapshots.
            _ => return None,
        })
    }

    /// A line for each message in `frames`.
    fn messages(&self, kind: &'static str, session: SessionId, mut frames: &[u8]) -> Vec<Line> {
        let protocol = self.sessions.get(&session).map_or("", |(_, protocol)| protocol);
        let encoding = protocol.parse().ok().map(|it: Protocol| it.profile().encoding);
        let decode = |frames: &[u8]| match encoding? {
            Encoding::Sbe { prefix, .. } => frames::sbe(&self.schemas[protocol], prefix, frames),
            Encoding::Fix => frames::fix(frames),
            Encoding::Other(decode) => decode(frames),
        };
        let mut lines = Vec::new();
        while !frames.is_empty() {
            let (decoded, length) = decode(frames).unwrap_or_else(|| {
                let hex: String = frames.iter().map(|byte| format!("{byte:02x}")).collect();
                (json!({ "undecoded": hex }), frames.len())
            });
            let mut line = self.session_line(kind, session, decoded);
            if let Some(order) = self.order_of(&line.detail["fields"]) {
                line = self.with_order(order, line);
            }
            lines.push(Line { frame: frames[..length].to_vec(), ..line });
            frames = &frames[length..];
        }
        lines
    }

    /// The reports of a mass cancel name their order only as the original.
    fn order_of(&self, fields: &Value) -> Option<ClOrdId> {
        let cl_ord_id = ["ClOrdID", "OrigClOrdID", "11"].into_iter().find_map(|name| {
            let id = &fields[name];
            id.as_u64().or_else(|| id.as_str()?.parse().ok()).and_then(ClOrdId::echoed)
        })?;
        Some(self.orders.get(&cl_ord_id).copied().unwrap_or(cl_ord_id))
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
