//! What CME's error codes mean, and what we do about each.
//!
//! CME does not say which errors are worth a retry. That column is our judgement.

use crate::session::link::RetryPolicy::{self, AlreadyLoggedOn, BackOff, Halt};

/// The codes that we put in a Terminate.
pub const FINISHED: u16 = 0;
pub const KEEP_ALIVE_LAPSED: u16 = 20;
pub const OTHER: u16 = 23;

pub const BAD_NEXT_SEQ_NO: u16 = 10;
/// The Terminate codes that fault one of our sequence numbers.
pub const DISPUTED: [u16; 3] = [BAD_NEXT_SEQ_NO, 11, 12];

pub struct Meaning {
    pub what: &'static str,
    pub policy: RetryPolicy,
    /// The UUID is of no more use, and the next logon must negotiate.
    pub renegotiate: bool,
}

pub fn terminate(code: u16) -> Meaning {
    let (what, policy) = match code {
        0 => ("the venue ended the session", BackOff),
        1 | 20 => ("terminated: we were too slow", BackOff),
        2 | 3 => ("terminated: the venue does not know this UUID", BackOff),
        4..=7 | 24 => ("terminated: the session is already logged on", AlreadyLoggedOn),
        8 => ("terminated: the venue has closed the port", Halt),
        9 | 28 => ("terminated: too many messages", BackOff),
        10..=13 => ("terminated: the venue disputes our sequence number or UUID", BackOff),
        14 => ("terminated: bad timestamp; check the clock", BackOff),
        15..=17 | 21 | 22 => ("terminated: a field is missing", Halt),
        18 | 19 => ("terminated: the venue could not decode our message", Halt),
        26 => ("terminated: the primary connection has ended", BackOff),
        _ => ("terminated by the venue", BackOff),
    };
    Meaning { what, policy, renegotiate: matches!(code, 2 | 10..=13) }
}

/// NegotiationReject and EstablishmentReject.
pub fn reject(code: u16) -> Meaning {
    let (what, policy) = match code {
        0 => ("logon refused: authentication failed; check the key and access_key_id", Halt),
        1 => ("logon refused: the venue cannot authenticate just now", BackOff),
        2 => ("logon refused: the venue will not take this UUID", BackOff),
        3 => ("logon refused: bad timestamp; check the clock", BackOff),
        10 => ("logon refused: the session is blocked", Halt),
        11 => ("logon refused: keep_alive_ms is out of the venue's range", Halt),
        4..=9 | 12..=14 | 18..=25 => ("logon refused: a field is missing or invalid", Halt),
        15..=17 => ("logon refused: too many messages", BackOff),
        27 => ("logon refused: this endpoint is the backup", BackOff),
        28 => ("logon refused: the session is already logged on at the other endpoint", BackOff),
        _ => ("logon refused", BackOff),
    };
    Meaning { what, policy, renegotiate: code == 2 }
}
