//! CCG binary's layouts against the fact sheet's tables, which are written out here afresh.

use postern_venues::ccg_binary::wire::LAYOUTS;

/// The type characters, the length, and each field as `name offset/width`.
const TABLES: [(&str, usize, &str); 12] = [
    ("A", 24, "LastMsgSeqNum 4/4, LoginName 8/11"),
    ("jl", 55, "LastMsgSeqNumRcvd 4/4, LastMsgSeqNumSent 8/4, RejCode 12/1, Text 13/40"),
    ("01", 8, ""),
    (
        "D",
        200,
        "MsgSeqNum 4/4, ClOrdID 8/8, OrderQty 16/4, Price 20/4, PriceScale 48/1, Symbol 49/12, \
         OnBehalfOfCompID 61/11, Side 73/1, OrdType 74/1, TimeInForce 75/1, OrderCapacity 76/1, \
         Account 81/12, ConfirmFlag 105/1, MIC 106/4, Currency 110/3, GiveUpFirm 113/8, \
         MemberReference 129/18",
    ),
    (
        "F",
        80,
        "MsgSeqNum 4/4, ClOrdID 8/8, OrigClOrdID 16/8, OrderID 24/8, OnBehalfOfCompID 32/11, \
         Symbol 43/12, Side 55/1",
    ),
    (
        "G",
        168,
        "MsgSeqNum 4/4, ClOrdID 8/8, OrigClOrdID 16/8, OrderID 24/8, OrderQty 32/4, Price 36/4, \
         PriceScale 64/1, OnBehalfOfCompID 65/11, Symbol 76/12, Side 89/1, OrdType 90/1, \
         TimeInForce 91/1, OrderCapacity 92/1, Account 97/12, ConfirmFlag 114/1, \
         GiveUpFirm 129/8, MemberReference 145/18",
    ),
    ("a6E45", 60, "MsgSeqNum 4/4, ClOrdID 8/8, OrderID 16/8, TransactTime 24/4"),
    (
        "2",
        92,
        "MsgSeqNum 4/4, ClOrdID 8/8, OrderID 16/8, ExecutionID 24/8, TransactTime 32/4, \
         LastQty 36/4, LastPx 40/4, PriceScale 55/1, LiquidityIndicator 56/1, Side 57/1",
    ),
    (
        "C",
        72,
        "MsgSeqNum 4/4, ClOrdID 8/8, ExecutionID 16/8, TransactTime 24/4, LastQty 28/4, \
         LastPx 32/4, PriceScale 36/1, TradeChangeType 37/1",
    ),
    (
        "8",
        110,
        "MsgSeqNum 4/4, ClOrdID 8/8, OrigClOrdID 16/8, TransactTime 24/4, CollarRejPx 28/4, \
         ErrorCode 32/2, Text 34/40, CollarRejType 74/1, CollarRejPxScale 75/1",
    ),
    (
        "h",
        26,
        "MsgSeqNum 4/4, PhaseTime 8/6, Class 14/2, ClassStatus 16/4, OrderEntryAllowed 20/1, \
         TradingSessionID 21/4",
    ),
    // Its length is unknown. This is the least that holds a number.
    ("y", 9, "MsgSeqNum 4/4"),
];

#[test]
fn every_field_lies_where_the_fact_sheet_has_it() {
    let theirs = TABLES.iter().flat_map(|&(kinds, length, fields)| {
        kinds.chars().map(move |kind| (kind, length, fields.to_owned()))
    });
    let ours = LAYOUTS.iter().map(|layout| {
        let fields =
            layout.slots.iter().map(|it| format!("{} {}/{}", it.name, it.offset, it.width));
        (char::from(layout.kind), layout.length, fields.collect::<Vec<_>>().join(", "))
    });
    assert_eq!(ours.collect::<Vec<_>>(), theirs.collect::<Vec<_>>());
}
