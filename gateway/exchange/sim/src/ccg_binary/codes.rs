//! The exchange's error codes. `docs/reference/simulator.md` says how well each group is sourced.

use crate::market::Refusal;
use crate::rejection::Rejection;

/// The digit in a Logon Reject's RejCode.
pub mod logon {
    pub const UNAVAILABLE: u16 = 1;
    pub const SEQUENCE_NUMBER: u16 = 2;
    pub const ALREADY_LOGGED_ON: u16 = 3;
    pub const DISABLED: u16 = 4;
    pub const WRONG_CONNECTION: u16 = 5;
}

/// A Reject's ErrorCode. The exchange's own are unknown, so no member should rely on these.
pub mod error {
    pub const FIELD: u16 = 1;
    pub const MEMBER: u16 = 2;
    pub const INSTRUMENT: u16 = 3;
    pub const DUPLICATE: u16 = 4;
    pub const PRICE: u16 = 5;
    pub const QUANTITY: u16 = 6;
    pub const CLOSED: u16 = 7;
    pub const UNSUPPORTED: u16 = 8;
    pub const UNKNOWN_ORDER: u16 = 9;
    pub const TOO_LATE: u16 = 10;
    pub const MISMATCH: u16 = 11;
    pub const COLLAR: u16 = 12;
    pub const REMAINDER: u16 = 13;
}

/// The market's refusal, as a Reject.
pub fn refused(refusal: Refusal) -> Rejection {
    let code = match refusal {
        Refusal::Duplicate => error::DUPLICATE,
        Refusal::OffTick => error::PRICE,
        Refusal::Quantity => error::QUANTITY,
        Refusal::Closed | Refusal::Untimely(_) => error::CLOSED,
        Refusal::Unsupported => error::UNSUPPORTED,
        Refusal::UnknownOrder | Refusal::UnknownTrade => error::UNKNOWN_ORDER,
        Refusal::TooLate => error::TOO_LATE,
        Refusal::Mismatch => error::MISMATCH,
    };
    Rejection::refused(code, refusal)
}
