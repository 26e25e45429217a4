//! A peer that a test plays by hand, one message at a time.

use std::mem::take;

use postern_fix::{Message, Role, tag};

use crate::owner::{Owner, config, seal};

pub const LOGON: &str = "98=0|108=30|";
/// What marks a message as sent again.
pub const AGAIN: &str = "43=Y|122=20260101-00:00:00|";

pub struct Peer {
    pub us: Owner,
    role: Role,
}

impl Peer {
    /// Our side, in this role, is connected and waits for a Logon.
    pub fn connected(role: Role, chunk: u32) -> Self {
        let mut peer = Self { us: Owner::new(config(role, chunk)), role };
        peer.reconnect();
        peer
    }

    /// Both sides have sent their Logon, as number 1.
    pub fn logged_on(role: Role, chunk: u32) -> Self {
        let mut peer = Self::connected(role, chunk);
        peer.says("A", 1, LOGON);
        assert_eq!(peer.steps(), ["LoggedOn(false)"]);
        peer.hears();
        peer
    }

    pub fn reconnect(&mut self) {
        self.us.connect();
        if self.role == Role::Initiator {
            self.us.session.log_on(30, &mut self.us.port, |_| {});
            self.hears();
        }
    }

    pub fn message(&self, kind: &str, number: u32, rest: &str) -> Vec<u8> {
        let ids = if self.role == Role::Initiator { "49=A|56=I" } else { "49=I|56=A" };
        let head = format!("8=FIX.4.4|35={kind}|34={number}|{ids}|52=20260101-00:00:00|");
        seal((head + rest).as_bytes())
    }

    pub fn says(&mut self, kind: &str, number: u32, rest: &str) {
        self.us.receive(&self.message(kind, number, rest));
    }

    pub fn resends(&mut self, numbers: impl IntoIterator<Item = u32>) {
        numbers.into_iter().for_each(|number| self.says("8", number, AGAIN));
    }

    pub fn fills(&mut self, number: u32, to: u32) {
        self.says("4", number, &format!("{AGAIN}123=Y|36={to}|"));
    }

    /// A gap fill that stands for business messages.
    pub fn hides(&mut self, number: u32, to: u32) {
        self.says("4", number, &format!("{AGAIN}123=Y|36={to}|35033=Y|"));
    }

    /// Our side sends an order.
    pub fn is_sent(&mut self, id: &str) {
        self.us.session.send(b"D", &mut self.us.port, |order| _ = order.text(tag::CL_ORD_ID, id));
    }

    /// What our side has sent since the last call: each MsgType, and the fields that matter here.
    pub fn hears(&mut self) -> Vec<String> {
        let brief = |bytes: &Vec<u8>| {
            let message = Message::parse(bytes).unwrap();
            let shown =
                message.fields().filter(|(tag, _)| [7, 11, 16, 36, 112, 141, 373].contains(tag));
            shown.fold(message.kind.escape_ascii().to_string(), |text, (tag, value)| {
                format!("{text} {tag}={}", value.escape_ascii())
            })
        };
        take(&mut self.us.port.sent).iter().map(brief).collect()
    }

    pub fn steps(&mut self) -> Vec<String> {
        take(&mut self.us.steps)
    }

    /// The numbers of the application messages delivered so far.
    pub fn delivered(&self) -> Vec<u32> {
        let messages = self.us.delivered.iter().map(|bytes| Message::parse(bytes).unwrap());
        messages.map(|message| message.number.unwrap()).collect()
    }

    pub fn is_in_step(&self) -> bool {
        self.us.connected && self.us.session.is_in_step(self.us.port.next_in)
    }
}
