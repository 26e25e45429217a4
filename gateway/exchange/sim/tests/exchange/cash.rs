//! What the tests of TWIME and CCG share: a cash market, and bytes written by offset.

use postern_api::Price;
use postern_sim::{Config, InstrumentConfig, Protocol, SessionConfig};

pub const BUY: u8 = 1;
pub const SELL: u8 = 2;

pub fn price(text: &str) -> Price {
    text.parse().unwrap()
}

pub fn session(name: &str, protocol: Protocol) -> SessionConfig {
    let listen = vec!["127.0.0.1:0".parse().unwrap(); 2];
    SessionConfig { transcript: true, ..SessionConfig::new(name, protocol, listen) }
}

/// A share at 20, with a tick of 0.01 and a collar of 1.
pub fn share(symbol: &str, market: &str) -> InstrumentConfig {
    let id = InstrumentConfig::NO_SECURITY_ID;
    InstrumentConfig {
        symbol: Some(symbol.to_owned()),
        market: Some(market.to_owned()),
        currency: Some("EUR".to_owned()),
        collar: Some(price("1")),
        ..InstrumentConfig::new(symbol, id, price("0.01"), price("20"))
    }
}

pub fn config(sessions: Vec<SessionConfig>) -> Config {
    Config { sessions, instruments: vec![share("ACME", "XPAR")], ..Config::default() }
}

/// Writes each run of bytes at its offset.
pub fn with(mut bytes: Vec<u8>, runs: &[(usize, &[u8])]) -> Vec<u8> {
    for &(at, run) in runs {
        bytes[at..at + run.len()].copy_from_slice(run);
    }
    bytes
}
