//! The messages. `docs/venues/ccg-binary.md` says what these layouts rest on.

use super::layout::{Item, Layout, Slot, blank, messages};
use crate::Fault;

messages! {
    /// Asks for a logon, or grants one.
    Logon[24] = "Logon" b'A' {
        4 "LastMsgSeqNum" last_number: i32,
        8 "LoginName" login: [u8; 11],
    }

    /// Refuses a logon. The sources disagree on its type.
    LogonReject[55] = "LogonReject" b'j' | "LogonReject" b'l' {
        4 "LastMsgSeqNumRcvd" last_received: i32,
        8 "LastMsgSeqNumSent" last_sent: i32,
        12 "RejCode" code: u8,
        13 "Text" text: [u8; 40],
    }

    /// A sign of life, or a request for one.
    Pulse[8] = "Heartbeat" b'0' | "TestRequest" b'1' {}

    /// Enters an order.
    NewOrder[200] = "NewOrder" b'D' {
        4 "MsgSeqNum" number: i32,
        8 "ClOrdID" request: i64,
        16 "OrderQty" qty: i32,
        20 "Price" price: i32,
        48 "PriceScale" scale: u8,
        49 "Symbol" symbol: [u8; 12],
        61 "OnBehalfOfCompID" member: [u8; 11],
        73 "Side" side: u8,
        74 "OrdType" order_type: u8,
        75 "TimeInForce" tif: u8,
        76 "OrderCapacity" capacity: u8,
        81 "Account" account: [u8; 12],
        105 "ConfirmFlag" confirm: u8,
        106 "MIC" market: [u8; 4],
        110 "Currency" currency: [u8; 3],
        113 "GiveUpFirm" give_up_firm: [u8; 8],
        129 "MemberReference" reference: [u8; 18],
    }

    /// Cancels an order.
    Cancel[80] = "CancelRequest" b'F' {
        4 "MsgSeqNum" number: i32,
        8 "ClOrdID" request: i64,
        16 "OrigClOrdID" previous: i64,
        24 "OrderID" order: i64,
        32 "OnBehalfOfCompID" member: [u8; 11],
        43 "Symbol" symbol: [u8; 12],
        55 "Side" side: u8,
    }

    /// Changes an order.
    Replace[168] = "CancelReplace" b'G' {
        4 "MsgSeqNum" number: i32,
        8 "ClOrdID" request: i64,
        16 "OrigClOrdID" previous: i64,
        24 "OrderID" order: i64,
        32 "OrderQty" qty: i32,
        36 "Price" price: i32,
        64 "PriceScale" scale: u8,
        65 "OnBehalfOfCompID" member: [u8; 11],
        76 "Symbol" symbol: [u8; 12],
        89 "Side" side: u8,
        90 "OrdType" order_type: u8,
        91 "TimeInForce" tif: u8,
        92 "OrderCapacity" capacity: u8,
        97 "Account" account: [u8; 12],
        114 "ConfirmFlag" confirm: u8,
        129 "GiveUpFirm" give_up_firm: [u8; 8],
        145 "MemberReference" reference: [u8; 18],
    }

    /// Says that a request was taken, or has had its effect.
    Ack[60] = "Ack" b'a' | "CancelAck" b'6' | "ReplaceAck" b'E' | "Killed" b'4' | "Replaced" b'5' {
        4 "MsgSeqNum" number: i32,
        8 "ClOrdID" request: i64,
        16 "OrderID" order: i64,
        24 "TransactTime" time: i32,
    }

    /// Reports a trade.
    Fill[92] = "Fill" b'2' {
        4 "MsgSeqNum" number: i32,
        8 "ClOrdID" request: i64,
        16 "OrderID" order: i64,
        24 "ExecutionID" trade: i64,
        32 "TransactTime" time: i32,
        36 "LastQty" qty: i32,
        40 "LastPx" price: i32,
        55 "PriceScale" scale: u8,
        56 "LiquidityIndicator" liquidity: u8,
        57 "Side" side: u8,
    }

    /// Undoes or changes a trade.
    BustCorrect[72] = "BustCorrect" b'C' {
        4 "MsgSeqNum" number: i32,
        8 "ClOrdID" request: i64,
        16 "ExecutionID" trade: i64,
        24 "TransactTime" time: i32,
        28 "LastQty" qty: i32,
        32 "LastPx" price: i32,
        36 "PriceScale" scale: u8,
        37 "TradeChangeType" change: u8,
    }

    /// Refuses a request, or what is left of an order.
    Reject[110] = "Reject" b'8' {
        4 "MsgSeqNum" number: i32,
        8 "ClOrdID" request: i64,
        16 "OrigClOrdID" previous: i64,
        24 "TransactTime" time: i32,
        28 "CollarRejPx" collar_price: i32,
        32 "ErrorCode" code: i16,
        34 "Text" text: [u8; 40],
        74 "CollarRejType" collar_type: u8,
        75 "CollarRejPxScale" collar_scale: u8,
    }

    /// Announces a class of instruments' phase.
    SessionStatus[26] = "TradingSessionStatus" b'h' {
        4 "MsgSeqNum" number: i32,
        8 "PhaseTime" time: [u8; 6],
        14 "Class" class: [u8; 2],
        16 "ClassStatus" status: [u8; 4],
        20 "OrderEntryAllowed" entry_allowed: u8,
        21 "TradingSessionID" session: [u8; 4],
    }

    /// How every numbered message begins, which is all that is known of a Generic Response.
    Numbered[9] = "GenericResponse" b'y' {
        4 "MsgSeqNum" number: i32,
    }
}
