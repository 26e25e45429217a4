//! An OMS that never crashes, and repeats every request that it is asked for.

use std::collections::BTreeMap;
use std::ops::Range;

use postern_api::session::{Now, SECOND};
use postern_fix::{Config, Message, Port, Role, Sending, Session, Step, Version, frame};

#[derive(Default)]
pub struct Store {
    pub now: Now,
    /// The next inbound and outbound numbers.
    numbers: (u32, u32),
    sent: BTreeMap<u32, Vec<u8>>,
    /// What has yet to reach the acceptor.
    pub wire: Vec<u8>,
}

impl Port for Store {
    fn now(&self) -> Now {
        self.now
    }

    fn next_out(&mut self) -> &mut u32 {
        &mut self.numbers.1
    }

    fn next_in(&mut self) -> &mut u32 {
        &mut self.numbers.0
    }

    fn send(&mut self, message: &[u8], kind: Sending) {
        self.wire.extend(message);
        if kind == Sending::Application {
            self.sent.insert(self.numbers.1 - 1, message.into());
        }
    }

    fn stored(&mut self, numbers: Range<u32>) -> Option<&[u8]> {
        self.sent.range(numbers).next().map(|(_, message)| &**message)
    }
}

/// A message's fields.
pub type Fields = BTreeMap<u32, String>;

pub fn fields(text: &str) -> impl Iterator<Item = (u32, &str)> {
    let pairs = text.split('|').map(|field| field.split_once('=').unwrap());
    pairs.map(|(tag, value)| (tag.parse().unwrap(), value))
}

pub struct Oms {
    session: Session,
    pub store: Store,
    /// Every application message and Reject that its session has passed on.
    pub received: Vec<Fields>,
}

impl Oms {
    pub fn new() -> Self {
        let session = Session::new(Config {
            version: Version::Fix44,
            role: Role::Initiator,
            sender: "OMS".into(),
            target: "POSTERN".into(),
            chunk: 1000,
            timeout: 60 * SECOND,
            tolerance: None,
        });
        Self { session, store: Store { numbers: (1, 1), ..Store::default() }, received: Vec::new() }
    }

    /// Forgets its numbers, as on a new day.
    pub fn restart(&mut self) {
        self.store = Store { now: self.store.now, numbers: (1, 1), ..Store::default() };
    }

    pub fn log_on(&mut self, reset: bool) {
        reset.then(|| self.restart());
        self.store.wire.clear();
        self.session.open(&self.store);
        self.session.log_on(30, &mut self.store, |writer| _ = reset.then(|| writer.text(141, "Y")));
    }

    pub fn is_up(&self) -> bool {
        self.session.is_up()
    }

    pub fn send(&mut self, message: &str) {
        let (mut fields, now) = (fields(message), self.store.now.wall);
        self.session.send(fields.next().unwrap().1.as_bytes(), &mut self.store, |writer| {
            fields.fold(writer, |writer, (tag, value)| writer.text(tag, value)).time(60, now);
        });
    }

    pub fn receive(&mut self, mut bytes: &[u8]) {
        let mut held = Vec::new();
        loop {
            let frame = if self.session.release(&mut self.store, &mut held) {
                &held
            } else if let Some(length) = frame::length(bytes, 1 << 16).unwrap() {
                bytes.split_off(..length).unwrap()
            } else {
                break;
            };
            match self.session.handle(frame, &mut self.store) {
                Step::Application(message) => self.received.push(read(&message)),
                Step::Ended(postern_fix::Ending::PeerLogout(_)) => return,
                step @ (Step::Ended(_) | Step::Refused(_) | Step::Garbled(_)) => panic!("{step:?}"),
                _ => {}
            }
        }
        while self.session.poll(&mut self.store).is_some() {}
    }
}

fn read(message: &Message) -> Fields {
    message.fields().map(|(tag, value)| (tag, str::from_utf8(value).unwrap().into())).collect()
}
