//! The exchange's error codes. `docs/reference/simulator.md` says how well each group is sourced.

pub mod terminate {
    pub const FINISHED: u16 = 0;
    pub const ESTABLISH_LATE: u16 = 1;
    pub const NOT_NEGOTIATED: u16 = 2;
    pub const NOT_ESTABLISHED: u16 = 3;
    pub const ALREADY_NEGOTIATED: u16 = 4;
    pub const ALREADY_ESTABLISHED: u16 = 6;
    pub const RATE: u16 = 9;
    pub const NEXT_SEQ_NO: u16 = 10;
    pub const SEQ_NUM: u16 = 11;
    pub const UUID: u16 = 13;
    pub const FRAMING: u16 = 18;
    pub const UNDECODABLE: u16 = 19;
    pub const KEEP_ALIVE: u16 = 20;
    pub const OTHER: u16 = 23;
    pub const PRIMARY_ENDED: u16 = 26;
}

/// NegotiationReject and EstablishmentReject.
pub mod logon {
    pub struct TextCodes {
        pub missing: u16,
        pub unprintable: u16,
    }

    pub const NOT_AUTHENTICATED: u16 = 0;
    pub const TIMESTAMP: u16 = 3;
    pub const NO_SIGNATURE: u16 = 4;
    pub const NO_TIMESTAMP: u16 = 9;
    pub const KEEP_ALIVE: u16 = 11;
    pub const RATE: u16 = 15;
    pub const BACKUP_FIRST: u16 = 27;
    pub const NEGOTIATE_ON_BACKUP: u16 = 28;
    pub const ACCESS_KEY_ID: TextCodes = TextCodes { missing: 5, unprintable: 12 };
    pub const SESSION: TextCodes = TextCodes { missing: 6, unprintable: 13 };
    pub const FIRM: TextCodes = TextCodes { missing: 7, unprintable: 14 };
    pub const SYSTEM_NAME: TextCodes = TextCodes { missing: 18, unprintable: 23 };
    pub const SYSTEM_VERSION: TextCodes = TextCodes { missing: 19, unprintable: 24 };
    pub const SYSTEM_VENDOR: TextCodes = TextCodes { missing: 20, unprintable: 25 };
}

pub mod retransmit {
    pub const BEYOND_RANGE: u16 = 0;
    pub const UNKNOWN_UUID: u16 = 1;
    pub const TOO_MANY: u16 = 2;
    pub const RUNNING: u16 = 3;
    pub const TIMESTAMP: u16 = 4;
    pub const FROM_SEQ_NO: u16 = 5;
}

pub mod business {
    pub const OTHER: u16 = 0;
    pub const UNKNOWN_ID: u16 = 1;
    pub const UNKNOWN_SECURITY: u16 = 2;
    pub const UNSUPPORTED_MESSAGE: u16 = 3;
    pub const FIELD: u16 = 5;
    pub const NOT_AUTHORIZED: u16 = 6;
    pub const RATE: u16 = 8;
    pub const VALUE: u16 = 100;
    pub const DUPLICATE_ID: u16 = 108;
    pub const TOO_MANY_DEFINITIONS: u16 = 111;
    pub const ENUM_NOT_SUPPORTED: u16 = 115;
    pub const MASS_STATUS_FAILED: u16 = 117;
    pub const NO_DEFINITION: u16 = 120;
    pub const UNUSED_DEFINITION: u16 = 121;
    pub const BAD_DEFINITION: u16 = 122;
}

/// MassActionRejectReason.
pub mod mass_action {
    pub const NOT_SUPPORTED: u16 = 0;
    pub const UNKNOWN_SEGMENT: u16 = 8;
    pub const OTHER: u16 = 99;
}

/// OrdRejReason and CxlRejReason.
pub fn of_refusal(refusal: crate::market::Refusal) -> u16 {
    use crate::market::Refusal::*;
    match refusal {
        TooLate => 0,
        UnknownOrder | UnknownTrade => 1,
        Closed => 2,
        Duplicate => 6,
        Unsupported => 11,
        Quantity => 13,
        OffTick => 18,
        Mismatch | Untimely(_) => 99,
    }
}
