//! TWIME, with a member whose bytes are written by hand.

mod logon;
mod orders;
mod recovery;

use std::sync::LazyLock;

use postern_sim::twime::Settings;
use postern_sim::{Protocol, SessionConfig};
use sbe_codegen::Schema;
use serde_json::Value;

use crate::cash::{self, with};
use crate::rig::{START, ScriptedMember, assert_heard};

pub const NULL: u64 = u64::MAX;
/// Where the block starts in a frame.
const BLOCK: usize = 8;

#[derive(Default)]
pub struct Broker;

type Rig = crate::rig::Rig<Broker>;

impl ScriptedMember for Broker {
    const SESSION: &str = "moex";

    fn take(bytes: &mut Vec<u8>) -> Vec<Value> {
        static SCHEMA: LazyLock<Schema> =
            LazyLock::new(|| Schema::load("../../venues/schemas/twime.xml").unwrap());
        let (mut messages, mut taken) = (Vec::new(), 0);
        while let Ok((mut message, len)) = SCHEMA.decode(&bytes[taken..]) {
            message.fields.insert("id".to_owned(), message.template.into());
            message.fields.insert("version".to_owned(), bytes[taken + 6].into());
            messages.push(message.fields.into());
            taken += len;
        }
        bytes.drain(..taken);
        messages
    }
}

fn message(template: u16, len: u16, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let header = [len, template, 22343, 0].map(u16::to_le_bytes).concat();
    let block = with(vec![0; len.into()], &[(0, &START.to_le_bytes())]);
    [header, with(block, fields)].concat()
}

pub fn establish(keep_alive_ms: u16, user: &str, password: &str) -> Vec<u8> {
    let interval = keep_alive_ms.to_le_bytes();
    message(6, 30, &[(8, &interval), (10, user.as_bytes()), (22, password.as_bytes())])
}

pub fn hello() -> Vec<u8> {
    establish(1000, "MU001", "first")
}

pub fn heartbeat() -> Vec<u8> {
    message(1, 16, &[(8, &NULL.to_le_bytes())])
}

fn terminate() -> Vec<u8> {
    message(4, 9, &[])
}

pub fn resend(from: u64, count: u32) -> Vec<u8> {
    message(2, 20, &[(8, &from.to_le_bytes()), (16, &count.to_le_bytes())])
}

pub fn change_password(old: &str, new: &str) -> Vec<u8> {
    message(9, 24, &[(8, old.as_bytes()), (16, new.as_bytes())])
}

pub fn order(id: u64, side: u8, qty: u64, price: &str) -> Vec<u8> {
    let (null, price) = (NULL.to_le_bytes(), cash::price(price).nanos().to_le_bytes());
    let numbers = [id.to_le_bytes(), null, price, qty.to_le_bytes(), null, i64::MAX.to_le_bytes()];
    let codes = [side, b'2', 0, 0, 0x80];
    message(13, 135, &[(8, &numbers.concat()), (56, &codes), (63, b"L01"), (99, b"XPARACME")])
}

pub fn cancel(id: u64, named: u64, order_id: u64) -> Vec<u8> {
    message(14, 32, &[(8, &[id, named, order_id].map(u64::to_le_bytes).concat())])
}

/// Of a buy order.
pub fn replace(id: u64, named: u64, qty: u64, price: &str) -> Vec<u8> {
    let numbers = [id, NULL, named, cash::price(price).nanos() as u64, qty].map(u64::to_le_bytes);
    message(16, 121, &[(8, &numbers.concat()), (48, &[cash::BUY]), (49, b"L01"), (85, b"XPARACME")])
}

pub fn mass_cancel(id: u64, side: u8, symbol: &str) -> Vec<u8> {
    message(15, 69, &[(8, &id.to_le_bytes()), (16, &[side]), (57, symbol.as_bytes())])
}

pub fn session(adjust: impl FnOnce(&mut Settings)) -> SessionConfig {
    let mut settings = Settings::new("MU001", "first");
    adjust(&mut settings);
    cash::session(Broker::SESSION, Protocol::Twime(settings))
}

fn connected(adjust: impl FnOnce(&mut Settings)) -> Rig {
    Rig::start(cash::config(vec![session(adjust)]))
}

#[track_caller]
fn established(adjust: impl FnOnce(&mut Settings)) -> Rig {
    let mut rig = connected(adjust);
    assert_heard!(rig.ask(|_| hello()), [{"id": 7}]);
    rig
}

/// Established, with the buy orders 1 to `count` resting: 10 lots each, at 20.
#[track_caller]
fn resting(count: u64) -> Rig {
    let mut rig = established(|_| {});
    let orders = (1..=count).flat_map(|id| order(id, cash::BUY, 10, "20"));
    assert_eq!(rig.ask(|_| orders.collect()).len() as u64, count);
    rig
}
