//! CCG binary, with a member that writes and reads by offset.

mod logon;
mod orders;

use postern_sim::ccg_binary::Settings;
use postern_sim::{Protocol, SessionConfig};
use serde_json::{Value, json};

use crate::cash::{self, BUY, with};
use crate::rig::{ScriptedMember, assert_heard};

pub const HEARTBEAT: &[u8] = b"\x30\x32\x00\x08\x00\x00\x00\x0A";
pub const TEST_REQUEST: &[u8] = b"\x31\x32\x00\x08\x00\x00\x00\x0A";

#[derive(Default)]
pub struct Sle {
    /// The last MsgSeqNum sent.
    pub seq: i32,
}

type Rig = crate::rig::Rig<Sle>;

/// A field's name, offset and length. One whose name starts with a capital is text.
type Field = (&'static str, usize, usize);

#[rustfmt::skip]
fn layout(kind: u8) -> (usize, &'static [Field]) {
    match kind {
        b'A' => (24, &[("last", 4, 4), ("Login", 8, 11)]),
        b'j' | b'l' => (55, &[
            ("received", 4, 4), ("sent", 8, 4), ("Code", 12, 1), ("Text", 13, 40),
        ]),
        b'0' | b'1' => (8, &[]),
        b'2' => (92, &[
            ("seq", 4, 4), ("name", 8, 8), ("order", 16, 8), ("execution", 24, 8), ("time", 32, 4),
            ("qty", 36, 4), ("price", 40, 4), ("Scale", 55, 1), ("Liquidity", 56, 1),
            ("Side", 57, 1),
        ]),
        b'C' => (72, &[
            ("seq", 4, 4), ("name", 8, 8), ("execution", 16, 8), ("time", 24, 4), ("qty", 28, 4),
            ("price", 32, 4), ("Scale", 36, 1), ("change", 37, 1),
        ]),
        b'8' => (110, &[
            ("seq", 4, 4), ("name", 8, 8), ("named", 16, 8), ("time", 24, 4), ("price", 28, 4),
            ("code", 32, 2), ("Text", 34, 40), ("Collar", 74, 1), ("Scale", 75, 1),
        ]),
        b'h' => (26, &[
            ("seq", 4, 4), ("Time", 8, 6), ("Class", 14, 2), ("Status", 16, 4), ("Allowed", 20, 1),
            ("Market", 21, 4),
        ]),
        b'y' => (64, &[("seq", 4, 4)]),
        _ => (60, &[("seq", 4, 4), ("name", 8, 8), ("order", 16, 8), ("time", 24, 4)]),
    }
}

/// Reads a reply, and checks that it has nothing outside its fields but its header and ETX.
fn read(frame: &[u8]) -> Value {
    let (len, fields) = layout(frame[0]);
    let (mut value, mut rest) = (json!({"id": char::from(frame[0])}), frame.to_vec());
    for &(name, at, len) in fields {
        let bytes = &frame[at..at + len];
        value[name] = match name.starts_with(char::is_uppercase) {
            true => str::from_utf8(bytes).unwrap().trim_end_matches('\0').into(),
            false => bytes.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)).into(),
        };
        rest[at..at + len].fill(0);
    }
    assert_eq!(rest, message(frame[0], len, &[]));
    value
}

impl ScriptedMember for Sle {
    const SESSION: &str = "paris";

    fn take(bytes: &mut Vec<u8>) -> Vec<Value> {
        let (mut messages, mut rest) = (Vec::new(), &bytes[..]);
        while let [_, _, high, low, ..] = *rest
            && let Some(frame) = rest.split_off(..usize::from(u16::from_be_bytes([high, low])))
        {
            messages.push(read(frame));
        }
        bytes.drain(..bytes.len() - rest.len());
        messages
    }
}

fn message(kind: u8, len: usize, fields: &[(usize, &[u8])]) -> Vec<u8> {
    with(with(vec![0; len], &[(0, &[kind, b'2', 0, len as u8]), (len - 1, b"\n")]), fields)
}

pub fn logon(id: &str, last: i32) -> Vec<u8> {
    message(b'A', 24, &[(4, &last.to_be_bytes()), (8, id.as_bytes())])
}

impl Sle {
    fn request(&mut self, kind: u8, len: usize, ids: &[u64], fields: &[(usize, &[u8])]) -> Vec<u8> {
        self.seq += 1;
        let ids: Vec<_> = ids.iter().flat_map(|id| id.to_be_bytes()).collect();
        with(message(kind, len, fields), &[(4, &self.seq.to_be_bytes()), (8, &ids)])
    }

    pub fn order(&mut self, id: u64, side: u8, qty: i32, cents: i32) -> Vec<u8> {
        let terms = [qty, cents].map(i32::to_be_bytes).concat();
        let codes = [b'0' + side, b'2', b'0', b'1'];
        let numbers = self.request(b'D', 200, &[id], &[(16, &terms), (73, &codes)]);
        with(numbers, &[(48, b"2ACME"), (61, b"FIRM1"), (106, b"XPAREUR")])
    }

    /// Of a buy order.
    pub fn cancel(&mut self, id: u64, named: u64, order: u64) -> Vec<u8> {
        self.request(b'F', 80, &[id, named, order], &[(32, b"FIRM1"), (43, b"ACME"), (55, b"1")])
    }

    /// Of a buy order, at 20.
    pub fn replace(&mut self, id: u64, named: u64, qty: i32) -> Vec<u8> {
        let terms = [qty, 20].map(i32::to_be_bytes).concat();
        let numbers = self.request(b'G', 168, &[id, named, 0], &[(32, &terms)]);
        with(numbers, &[(64, b"0FIRM1"), (76, b"ACME"), (89, b"1201")])
    }
}

pub fn session(adjust: impl FnOnce(&mut Settings)) -> SessionConfig {
    let mut settings = Settings::new("SLE1", ["FIRM1", "FIRM2"]);
    adjust(&mut settings);
    cash::session(Sle::SESSION, Protocol::CcgBinary(settings))
}

fn connected(adjust: impl FnOnce(&mut Settings)) -> Rig {
    Rig::start(cash::config(vec![session(adjust)]))
}

/// Logged on, with the buy orders 1 to `count` resting: 10 lots each, at 20.
#[track_caller]
fn resting(count: u64, adjust: impl FnOnce(&mut Settings)) -> Rig {
    let mut rig = connected(adjust);
    assert_heard!(rig.ask(|_| logon("SLE1", 0)), [{"id": "A"}, {"id": "h"}]);
    let acks = rig.ask(|sle| (1..=count).flat_map(|id| sle.order(id, BUY, 10, 2000)).collect());
    assert_eq!(acks.iter().filter(|ack| ack["id"] == "a").count() as u64, count);
    rig
}
