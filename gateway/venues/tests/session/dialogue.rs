//! A FIX session and its venue, both as text.

use std::ops::{Deref, DerefMut};

use postern_api::session::{SECOND, SessionRecord};
use postern_venues::{Event, ExecType, Outbound, Protocol, Restart, Status};

use crate::harness::{Harness, key, order_request, settings};
use crate::tags;

pub const BOTH: [Protocol; 2] = [Protocol::B3Fix, Protocol::CcgConnect];

pub struct Dialogue {
    harness: Harness,
    protocol: Protocol,
}

impl Dialogue {
    /// It has sent its first Logon ever.
    pub fn dialled(protocol: Protocol, more: &str) -> Self {
        let harness =
            Harness::new(settings(protocol, more), SessionRecord::default(), Restart::Clean);
        let mut dialogue = Self { harness, protocol };
        dialogue.dial();
        dialogue
    }

    /// Each side has sent two messages, and all are read.
    pub fn ready(protocol: Protocol, more: &str) -> Self {
        let mut dialogue = Self::dialled(protocol, more);
        dialogue.welcome();
        dialogue.said();
        dialogue
    }

    /// A new process carries on from what this one has journalled, and dials.
    pub fn restart(&mut self, restart: Restart) {
        let (numbers, sealed) = (self.session.save(), self.host.sealed);
        self.harness = Harness::new(settings(self.protocol, ""), numbers, restart);
        sealed.iter().for_each(|sealed| self.session.restore_passwords(sealed));
        self.dial();
    }

    pub fn tell(&mut self, text: &str) {
        tags::tell(self.protocol, &mut self.harness, &tags::body(text));
    }

    #[track_caller]
    pub fn welcome(&mut self) {
        tags::WELCOME.iter().for_each(|text| self.tell(text));
        assert_eq!(self.session.status(), Status::Ready, "{}", self.log());
    }

    /// The connection breaks, if there is one, and any pause before the next passes.
    pub fn redial(&mut self) {
        self.cut();
        self.wait(10 * SECOND);
        self.dial();
    }

    pub fn order(&mut self, id: u64) {
        let order_request = order_request(self.protocol, key(id));
        self.send(Outbound::New(&order_request));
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
    pub fn story(&mut self) -> String {
        let told = self.host.events.drain(..).map(|event| match event {
            Event::Order(_, ExecType::Filled { trade, qty, price, leaves }) => {
                format!("fill {trade}: {qty} at {price}, {leaves} left")
            }
            Event::Order(_, ExecType::Busted { trade, qty, .. }) => format!("bust {trade}: {qty}"),
            Event::Order(_, ExecType::Corrected { trade, original, qty, price }) => {
                format!("{trade} corrects {original}: {qty} at {price}")
            }
            Event::Order(_, ExecType::Cancelled(Some(why))) => {
                format!("cancelled: {:?}", why.cause)
            }
            Event::Order(_, exec_type) => format!("{exec_type:?}"),
            Event::Refused(_, number, why) => format!("refused {number:?}: {}", why.text),
            Event::Status(postern_venues::OrderStatus { state, traded, .. }) => {
                format!("{state:?} with {traded}")
            }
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

impl Deref for Dialogue {
    type Target = Harness;

    fn deref(&self) -> &Harness {
        &self.harness
    }
}

impl DerefMut for Dialogue {
    fn deref_mut(&mut self) -> &mut Harness {
        &mut self.harness
    }
}

/// A fill of one lot of order 1, after the header fields `head`, and how the story tells it.
pub fn fill(head: &str, trade: u64) -> (String, String) {
    let text = format!("35=8|{head}37=7|11=$|17={trade}|150=F|39=1|32=1|31=8.25|151=5");
    (text, format!("fill {trade}: 1 at 8.25, 5 left"))
}
