//! What owns a session in the tests: a clock, the numbers, a store and the calling order.

use std::collections::BTreeMap;
use std::ops::Range;

use postern_api::session::{Now, SECOND};
use postern_fix::{Config, Message, Port, Role, Sending, Session, Step, Version, frame};

/// 2026-01-01, at midnight.
pub const START: u64 = 1_767_225_600 * SECOND;
pub const TIMEOUT: u64 = 10 * SECOND;
pub const LONGEST: usize = 1024;

/// Each side's CompID is the first letter of its role.
pub fn config(role: Role, chunk: u32) -> Config {
    let [sender, target] = if role == Role::Initiator { ["I", "A"] } else { ["A", "I"] };
    Config {
        version: Version::Fix44,
        role,
        sender: sender.into(),
        target: target.into(),
        chunk,
        timeout: TIMEOUT,
        tolerance: Some(120 * SECOND),
    }
}

/// Puts BodyLength and CheckSum into a message that lacks them. `|` stands for SOH.
pub fn seal(text: &[u8]) -> Vec<u8> {
    let mut bytes: Vec<u8> = text.iter().map(|&byte| if byte == b'|' { 1 } else { byte }).collect();
    let find = |bytes: &[u8], start: &[u8]| bytes.windows(start.len()).position(|at| at == start);
    if find(&bytes, b"\x019=").is_none() {
        let body = find(&bytes, b"\x01").map_or(0, |at| at + 1);
        let end = find(&bytes, b"\x0110=").map_or(bytes.len(), |at| at + 1);
        bytes.splice(body..body, format!("9={}\x01", end - body).bytes());
    }
    if find(&bytes, b"\x0110=").is_none() {
        let sum = bytes.iter().map(|&byte| usize::from(byte)).sum::<usize>() % 256;
        bytes.extend(format!("10={sum:03}\x01").bytes());
    }
    bytes
}

#[derive(Default)]
pub struct MemoryPort {
    pub elapsed: u64,
    pub next_out: u32,
    pub next_in: u32,
    pub store: BTreeMap<u32, Vec<u8>>,
    /// Messages for the peer.
    pub sent: Vec<Vec<u8>>,
}

impl Port for MemoryPort {
    fn now(&self) -> Now {
        Now { wall: START + self.elapsed, mono: self.elapsed }
    }

    fn next_out(&mut self) -> &mut u32 {
        &mut self.next_out
    }

    fn next_in(&mut self) -> &mut u32 {
        &mut self.next_in
    }

    fn send(&mut self, message: &[u8], kind: Sending) {
        let number = Message::parse(message).expect("a sound message").number.expect("a number");
        if kind == Sending::Application {
            self.store.insert(number, message.to_vec());
        }
        self.sent.push(message.to_vec());
    }

    fn stored(&mut self, numbers: Range<u32>) -> Option<&[u8]> {
        self.store.range(numbers).next().map(|(_, message)| &message[..])
    }
}

/// What an owner does with each application message.
pub type Application<'a> = &'a mut dyn FnMut(&Message, &mut Session, &mut MemoryPort);

pub struct Owner {
    pub session: Session,
    pub port: MemoryPort,
    pub connected: bool,
    /// The application messages, as they were delivered.
    pub delivered: Vec<Vec<u8>>,
    /// The other steps, as they print.
    pub steps: Vec<String>,
    unread: Vec<u8>,
}

impl Owner {
    pub fn new(config: Config) -> Self {
        Self {
            session: Session::new(config),
            port: MemoryPort { next_out: 1, next_in: 1, ..MemoryPort::default() },
            connected: false,
            delivered: vec![],
            steps: vec![],
            unread: vec![],
        }
    }

    pub fn connect(&mut self) {
        self.unread.clear();
        self.port.sent.clear();
        self.session.open(&self.port);
        self.connected = true;
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        self.receive_with(bytes, &mut |_, _, _| {});
    }

    pub fn receive_with(&mut self, bytes: &[u8], application: Application) {
        self.unread.extend_from_slice(bytes);
        let mut frame = vec![];
        for _ in 0..100_000 {
            if !self.connected {
                return;
            } else if self.session.release(&mut self.port, &mut frame) {
                self.handle(&frame, application);
            } else if let Some(step) = self.session.poll(&mut self.port) {
                self.note(&step);
            } else {
                match frame::length(&self.unread, LONGEST) {
                    Ok(Some(length)) => {
                        frame = self.unread.drain(..length).collect();
                        self.handle(&frame, application);
                    }
                    Ok(None) => return,
                    Err(frame::TooLong) => self.connected = false,
                }
            }
        }
        panic!("the session never comes to rest");
    }

    /// Lets time pass, and then runs the timers once.
    pub fn wait(&mut self, nanos: u64) {
        self.port.elapsed += nanos;
        if self.connected
            && let Some(step) = self.session.keep_alive(&mut self.port)
        {
            self.note(&step);
        }
        self.receive(b"");
    }

    fn handle(&mut self, frame: &[u8], application: Application) {
        match self.session.handle(frame, &mut self.port) {
            Step::Application(message) => {
                self.delivered.push(frame.to_vec());
                application(&message, &mut self.session, &mut self.port);
            }
            step => self.note(&step),
        }
    }

    fn note(&mut self, step: &Step) {
        match step {
            Step::Nothing | Step::Heartbeat(_) => return,
            Step::LoggedOn(true) => self.port.store.clear(),
            Step::Ended(_) => self.connected = false,
            _ => {}
        }
        self.steps.push(format!("{step:?}"));
    }
}
