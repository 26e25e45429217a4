//! The exchange's error codes. `docs/reference/simulator.md` says how well each group is sourced.

use crate::market::Refusal;
use crate::rejection::Rejection;

pub mod terminate {
    pub const FINISHED: u16 = 0;
    pub const UNSPECIFIED: u16 = 1;
    pub const OUT_OF_BOUNDS: u16 = 2;
    pub const IN_PROGRESS: u16 = 3;
    pub const TOO_FAST: u16 = 4;
    pub const MISSED_HEARTBEAT: u16 = 6;
    pub const INVALID_MESSAGE: u16 = 7;
    pub const SEQUENCE_NUMBER: u16 = 9;
}

/// EstablishmentReject and ChangePasswordReject.
pub mod logon {
    pub const KEEP_ALIVE: u16 = 3;
    pub const USER: u16 = 101;
    pub const ALREADY_CONNECTED: u16 = 204;
    pub const PASSWORD: u16 = 207;
    pub const OLD_PASSWORD: u16 = 208;
    pub const TOO_SHORT: u16 = 1103;
    pub const USED_BEFORE: u16 = 1106;
}

/// SessionReject.
pub mod session {
    pub const VALUE: u16 = 5;
    pub const UNAVAILABLE: u16 = 100;
    pub const NOT_UNIQUE: u16 = 101;
}

/// BusinessMessageReject.
pub mod business {
    pub const BOARD: u16 = 71;
    pub const SECURITY: u16 = 76;
    pub const ACCOUNT: u16 = 110;
    pub const NOT_TRADING: u16 = 131;
    pub const PRICE: u16 = 143;
    pub const QUANTITY: u16 = 144;
    pub const PRICE_STEP: u16 = 167;
    pub const ORDER_TYPE: u16 = 173;
    pub const MARKET_WITHOUT_SPLIT: u16 = 176;
    pub const ORDER_NUMBER: u16 = 193;
    pub const NOTHING_CANCELLED: u16 = 219;
    pub const NO_REPLACES_NOW: u16 = 893;
    pub const ICEBERG: u16 = 899;
    pub const PARTLY_FILLED: u16 = 900;
    pub const FILLED: u16 = 915;
    pub const NOT_ACTIVE: u16 = 916;
}

/// OrdCancelReason.
pub mod cancel {
    pub const TRADING_RULES: u8 = 0;
    pub const PRICE_LIMIT: u8 = 1;
    pub const MARKET_ORDER: u8 = 3;
    pub const OPERATOR: u8 = 5;
    pub const SCHEDULED: u8 = 22;
    pub const FILL_OR_KILL: u8 = 45;
    pub const IMMEDIATE_OR_CANCEL: u8 = 46;
}

/// The market's refusal, as a BusinessMessageReject.
pub fn refused(refusal: Refusal) -> Rejection {
    let code = match refusal {
        Refusal::Closed | Refusal::Untimely(_) => business::NOT_TRADING,
        Refusal::Quantity => business::QUANTITY,
        Refusal::OffTick => business::PRICE_STEP,
        Refusal::Unsupported => business::ORDER_TYPE,
        Refusal::UnknownOrder | Refusal::UnknownTrade | Refusal::Duplicate => {
            business::ORDER_NUMBER
        }
        Refusal::Mismatch => business::NOTHING_CANCELLED,
        Refusal::TooLate => business::NOT_ACTIVE,
    };
    Rejection::refused(code, refusal)
}
