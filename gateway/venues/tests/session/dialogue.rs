//! A FIX session and its venue, both as text.

use postern_api::session::SECOND;
use postern_venues::{Event, ExecType, Outbound, Protocol, Restart, Status};

use crate::harness::{Harness, cl_ord_id, order_request};
use crate::tags;

pub const BOTH: [Protocol; 2] = [Protocol::B3Fix, Protocol::CcgConnect];

impl Harness {
    /// Each side has sent two messages, and all are read.
    pub fn ready(protocol: Protocol, more: &str) -> Self {
        let mut dialogue = Self::connected(protocol, more);
        dialogue.welcome();
        dialogue.said();
        dialogue
    }

    /// A new process carries on from what this one has journalled, and connects.
    pub fn restart(&mut self, restart: Restart) {
        let (numbers, sealed) = (self.session.save(), self.host.sealed);
        *self = Self::new(self.protocol, "", numbers, restart);
        sealed.iter().for_each(|sealed| self.session.restore_passwords(sealed));
        self.connect();
    }

    #[track_caller]
    pub fn welcome(&mut self) {
        tags::WELCOME.iter().for_each(|text| self.tell(text));
        assert_eq!(self.session.status(), Status::Ready, "{}", self.log());
    }

    /// The connection breaks, if there is one, and any pause before the next passes.
    pub fn reconnect(&mut self) {
        self.cut();
        self.wait(10 * SECOND);
        self.connect();
    }

    pub fn order(&mut self, id: u64) {
        self.send(Outbound::New(&order_request(self.protocol, cl_ord_id(id))));
    }

    /// What it has sent since the last call, less the framing, the CompIDs and the times.
    pub fn said(&mut self) -> Vec<String> {
        let dull = ["8", "9", "10", "49", "52", "56", "60", "122"];
        let spell = |bytes| {
            let text = String::from_utf8(bytes).unwrap();
            let fields = text.split_terminator('\x01');
            let kept = fields.filter(|field| !dull.contains(&field.split_once('=').unwrap().0));
            kept.collect::<Vec<_>>().join("|")
        };
        self.host.sent.drain(..).map(spell).collect()
    }

    /// It has sent one message since the last call, with these fields among others.
    #[track_caller]
    pub fn expect(&mut self, fields: &str) -> String {
        let [sent] = self.said().try_into().expect("one message");
        let has = |field| sent.split('|').any(|own| own == field);
        assert!(fields.split('|').all(has), "{sent} lacks some of {fields}");
        sent
    }

    /// What the engine has been told since the last call.
    pub fn summary(&mut self) -> String {
        let told = self.host.events.drain(..).map(|event| match event {
            Event::Order(_, ExecType::Filled { trade, qty, price, leaves }) => {
                format!("fill {trade}: {qty} at {price}, {leaves} left")
            }
            Event::Order(_, ExecType::Busted { trade, qty, .. }) => format!("bust {trade}: {qty}"),
            Event::Order(_, ExecType::Corrected { trade, original, qty, price }) => {
                format!("{trade} corrects {original}: {qty} at {price}")
            }
            Event::Order(_, ExecType::Cancelled(Some(it))) => format!("cancelled: {:?}", it.cause),
            Event::Order(_, exec_type) => format!("{exec_type:?}"),
            Event::Refused(_, number, why) => format!("refused {number:?}: {}", why.text),
            Event::Status(status) => format!("{:?} with {}", status.state, status.traded),
            Event::Available(_, available) => format!("available: {available}"),
            Event::Copy(_, _, report) => format!("copy: {:?}", report.kind),
            other => format!("{other:?}"),
        });
        told.collect::<Vec<_>>().join("; ")
    }

    /// All that would have been logged.
    pub fn log(&self) -> String {
        self.host.notices.iter().map(|notice| format!("{notice}\n")).collect()
    }
}

/// A fill of one lot of order 1, after the header fields `head`, and how the summary tells it.
pub fn fill(head: &str, trade: u64) -> (String, String) {
    let text = format!("35=8|{head}37=7|11=$|17={trade}|150=F|39=1|32=1|31=8.25|151=5");
    (text, format!("fill {trade}: 1 at 8.25, 5 left"))
}
