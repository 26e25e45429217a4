//! Where each message keeps its fields. Offsets count from the start of the header, and the bytes
//! that no field covers have no known meaning.

use std::ops::Range;

pub(super) struct Layout {
    pub name: &'static str,
    /// With the header and the ETX.
    pub len: usize,
    pub fields: &'static [Field],
}

pub(super) struct Field {
    pub name: &'static str,
    pub span: Range<usize>,
    /// Characters padded with NUL, or else a big-endian signed integer.
    pub is_text: bool,
}

const fn int(name: &'static str, at: usize, len: usize) -> Field {
    Field { name, span: at..at + len, is_text: false }
}

const fn text(name: &'static str, at: usize, len: usize) -> Field {
    Field { name, span: at..at + len, is_text: true }
}

impl Layout {
    /// The layout of the messages with this type character.
    pub fn of(kind: u8) -> Option<Self> {
        let (name, len, fields) = match kind {
            b'A' => ("Logon", 24, LOGON),
            b'j' | b'l' => ("LogonReject", 55, LOGON_REJECT),
            b'0' => ("Heartbeat", 8, EMPTY),
            b'1' => ("TestRequest", 8, EMPTY),
            b'D' => ("NewOrder", 200, NEW_ORDER),
            b'F' => ("CancelRequest", 80, CANCEL),
            b'G' => ("CancelReplace", 168, REPLACE),
            b'a' => ("Ack", 60, NOTICE),
            b'6' => ("CancelAck", 60, NOTICE),
            b'E' => ("ReplaceAck", 60, NOTICE),
            b'4' => ("Killed", 60, NOTICE),
            b'5' => ("Replaced", 60, NOTICE),
            b'2' => ("Fill", 92, FILL),
            b'C' => ("BustCorrect", 72, BUST_CORRECT),
            b'8' => ("Reject", 110, REJECT),
            b'h' => ("TradingSessionStatus", 26, STATUS),
            // Its true size is unknown.
            b'y' => ("GenericResponse", 64, GENERIC),
            _ => return None,
        };
        Some(Self { name, len, fields })
    }

    pub fn span(&self, name: &str) -> Range<usize> {
        let field = self.fields.iter().find(|field| field.name == name);
        field.unwrap_or_else(|| panic!("{} has no {name}", self.name)).span.clone()
    }
}

const SEQ: Field = int("MsgSeqNum", 4, 4);
const CL_ORD_ID: Field = int("ClOrdID", 8, 8);
const ORIG_CL_ORD_ID: Field = int("OrigClOrdID", 16, 8);

const EMPTY: &[Field] = &[];
const GENERIC: &[Field] = &[SEQ];
const LOGON: &[Field] = &[int("LastMsgSeqNum", 4, 4), text("LoginName", 8, 11)];

const LOGON_REJECT: &[Field] = &[
    int("LastMsgSeqNumRcvd", 4, 4),
    int("LastMsgSeqNumSent", 8, 4),
    text("RejCode", 12, 1),
    text("Text", 13, 40),
];

const NEW_ORDER: &[Field] = &[
    SEQ,
    CL_ORD_ID,
    int("OrderQty", 16, 4),
    int("Price", 20, 4),
    text("PriceScale", 48, 1),
    text("Symbol", 49, 12),
    text("OnBehalfOfCompID", 61, 11),
    text("Side", 73, 1),
    text("OrdType", 74, 1),
    text("TimeInForce", 75, 1),
    text("OrderCapacity", 76, 1),
    text("Account", 81, 12),
    text("ConfirmFlag", 105, 1),
    text("MIC", 106, 4),
    text("Currency", 110, 3),
    text("GiveUpFirm", 113, 8),
    text("MemberReference", 129, 18),
];

const CANCEL: &[Field] = &[
    SEQ,
    CL_ORD_ID,
    ORIG_CL_ORD_ID,
    int("OrderID", 24, 8),
    text("OnBehalfOfCompID", 32, 11),
    text("Symbol", 43, 12),
    text("Side", 55, 1),
];

const REPLACE: &[Field] = &[
    SEQ,
    CL_ORD_ID,
    ORIG_CL_ORD_ID,
    int("OrderID", 24, 8),
    int("OrderQty", 32, 4),
    int("Price", 36, 4),
    text("PriceScale", 64, 1),
    text("OnBehalfOfCompID", 65, 11),
    text("Symbol", 76, 12),
    text("Side", 89, 1),
    text("OrdType", 90, 1),
    text("TimeInForce", 91, 1),
    text("OrderCapacity", 92, 1),
    text("Account", 97, 12),
    text("ConfirmFlag", 114, 1),
    text("GiveUpFirm", 129, 8),
    text("MemberReference", 145, 18),
];

const NOTICE: &[Field] = &[SEQ, CL_ORD_ID, int("OrderID", 16, 8), int("TransactTime", 24, 4)];

const FILL: &[Field] = &[
    SEQ,
    CL_ORD_ID,
    int("OrderID", 16, 8),
    int("ExecutionID", 24, 8),
    int("TransactTime", 32, 4),
    int("LastQty", 36, 4),
    int("LastPx", 40, 4),
    text("PriceScale", 55, 1),
    text("LiquidityIndicator", 56, 1),
    text("Side", 57, 1),
];

const BUST_CORRECT: &[Field] = &[
    SEQ,
    CL_ORD_ID,
    int("ExecutionID", 16, 8),
    int("TransactTime", 24, 4),
    int("LastQty", 28, 4),
    int("LastPx", 32, 4),
    text("PriceScale", 36, 1),
    int("TradeChangeType", 37, 1),
];

const REJECT: &[Field] = &[
    SEQ,
    CL_ORD_ID,
    ORIG_CL_ORD_ID,
    int("TransactTime", 24, 4),
    int("CollarRejPx", 28, 4),
    int("ErrorCode", 32, 2),
    text("Text", 34, 40),
    text("CollarRejType", 74, 1),
    text("CollarRejPxScale", 75, 1),
];

const STATUS: &[Field] = &[
    SEQ,
    text("PhaseChangeTime", 8, 6),
    text("InstrumentClass", 14, 2),
    text("ClassStatus", 16, 4),
    text("OrderEntryAllowed", 20, 1),
    text("TradingSessionID", 21, 4),
];
