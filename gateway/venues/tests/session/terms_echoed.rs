//! What reports repeat of an order's terms, and what stops, icebergs and market orders do unasked.

use postern_api::Terms;
use postern_venues::Protocol::{B3Fix, CcgConnect, Ilink3, Twime};
use postern_venues::{Event, ExecType};

use crate::dialogue::BOTH;
use crate::harness::Harness;
use crate::trading::{ACCOUNTS, booked, dated, limit, market, ready, report, stopped};

const ORDER: [(&str, u64); 3] = [("Side", 1), ("OrderQty", 10), ("Price", 8_800_000_000)];

#[track_caller]
fn echoed(events: Vec<Event>) -> (Terms, ExecType) {
    match &events[..] {
        [Event::Order(fields, exec_type)] => (fields.terms, exec_type.clone()),
        other => panic!("{other:?}"),
    }
}

#[test]
fn ilink_echoes_the_terms_without_a_protection_price() {
    let (mut cme, stop) = (ready(Ilink3, ACCOUNTS), ("StopPx", 8_500_000_000));
    let of_type = |code: u8| ("OrdType", u64::from(code));
    for (fields, terms) in [
        ([of_type(b'1'), ("PartyDetailsListReqID", 1)], market()),
        ([of_type(b'4'), stop], stopped(limit())),
        ([of_type(b'2'), stop], limit()),
        ([("TimeInForce", 6), ("ExpireDate", 20_896)], dated(limit())),
        (
            [("DisplayQty", 2), ("PartyDetailsListReqID", 7)],
            booked(limit(), "HEDGE").with_display(2),
        ),
    ] {
        for name in ["ExecutionReportNew522", "ExecutionReportModify531"] {
            let events = report(&mut cme, name, &[&ORDER[..], &fields].concat());
            assert_eq!(echoed(events).0, terms, "{name}");
        }
    }
}

#[test]
fn twime_echoes_the_terms_and_expires_the_rest_of_a_market_order() {
    let mut moex = ready(Twime, "");
    let mut hear = |fields: &[(&str, u64)]| {
        let fields = [&ORDER, fields, &[("ExecType", b'0'.into())]].concat();
        echoed(report(&mut moex, "ExecutionReport", &fields))
    };
    assert_eq!(hear(&[("MaxFloor", 10)]).0, limit());
    let account = ("Account", u64::from_le_bytes(*b"L01     "));
    assert_eq!(hear(&[("MaxFloor", 2), account]).0, booked(limit(), "L01").with_display(2));
    let (terms, exec_type) =
        hear(&[("OrdType", b'1'.into()), ("ExecType", b'4'.into()), ("OrdCancelReason", 3)]);
    assert!(terms == market() && matches!(exec_type, ExecType::Expired), "{terms:?} {exec_type:?}");
}

#[test]
fn fix_echoes_the_terms_and_an_account_only_if_it_fits() {
    for (protocol, fields, terms) in [
        (B3Fix, "40=2|432=20270319|1=42|111=2", booked(limit(), "42").with_display(2)),
        (B3Fix, "40=4|99=8.5|59=6|432=20270319", dated(stopped(limit()))),
        (B3Fix, "40=2|35001=8.8", market()),
        (B3Fix, "40=4|99=8.5|35001=8.8", stopped(market())),
        (CcgConnect, "40=1|1=TWELVE-CHARS", booked(market(), "TWELVE-CHARS")),
        (CcgConnect, "40=3|99=8.5|1=THIRTEEN-LONG", stopped(market())),
    ] {
        let mut venue = Harness::ready(protocol, "");
        venue.tell(&format!("35=8|37=7|11=$|17=1|150=0|54=1|38=10|44=8.8|{fields}"));
        assert_eq!(echoed(std::mem::take(&mut venue.host.events)).0, terms, "{fields}");
    }
}

#[test]
fn what_a_fix_order_does_by_itself_is_no_replace_and_no_alarm() {
    for protocol in BOTH {
        let mut venue = Harness::ready(protocol, "");
        for (fields, told) in [
            ("150=L|40=4|99=8.5", ""),
            ("150=D|40=3|99=8.5", ""),
            ("150=D|40=1|44=8.8|378=3", ""),
            ("150=D|40=2|111=2", ""),
            ("150=D|40=2|111=2|378=5", "Replaced { leaves: 4 }"),
            ("150=D|40=2", "Replaced { leaves: 4 }"),
            ("150=3|59=6|432=20270319", ""),
            ("150=3|59=0", "Expired"),
        ] {
            venue.tell(&format!("35=8|37=7|11=$|17=1|38=10|151=4|{fields}"));
            assert_eq!(venue.summary(), told, "{protocol}: {fields}");
        }
        assert!(!venue.log().contains("not booked"), "{}", venue.log());
    }
}
