//! The CCG binary session, on frames that are put together here from the fact sheet's offsets.

use postern_api::session::{ClOrdId, SECOND};
use postern_api::{Side, TimeInForce};
use postern_venues::Protocol::CcgBinary;
use postern_venues::{Event, ExecType, OrderRequest, Outbound, Status};

use crate::harness::{Harness, PASSWORD, cl_ord_id, order_request};

const HEARTBEAT: [u8; 8] = [0x30, 0x32, 0, 8, 0, 0, 0, 0x0a];

fn frame(kind: u8, length: u8, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut frame = vec![0; length.into()];
    for (offset, bytes) in [(0, &[kind, b'2', 0, length][..])].iter().chain(fields) {
        frame[*offset..][..bytes.len()].copy_from_slice(bytes);
    }
    frame[usize::from(length) - 1] = 0x0a;
    frame
}

fn logon(last: u8) -> Vec<u8> {
    frame(b'A', 24, &[(7, &[last]), (8, PASSWORD.as_bytes())])
}

/// Trade 0x0a0a, of 10 at 12.345. The trailer's byte is all over it.
fn fill(number: u8, length: u8) -> Vec<u8> {
    let (order, price) = (cl_ord_id(10).0.to_be_bytes(), 12_345_i32.to_be_bytes());
    let fields: [(usize, &[u8]); _] =
        [(7, &[number]), (8, &order), (30, &[10, 10]), (39, &[10]), (40, &price), (55, b"3A2")];
    frame(b'2', length, &fields)
}

fn logged_on(more: &str) -> Harness {
    let mut harness = Harness::connected(CcgBinary, more);
    harness.hear(&[&logon(0)[..], &HEARTBEAT].concat());
    assert_eq!(harness.session.status(), Status::Ready);
    harness
}

fn summary(harness: &Harness) -> Vec<String> {
    let told = harness.host.events.iter().map(|event| match event {
        Event::Partial(fields, ExecType::Filled { trade, qty, price, .. }) => {
            format!("fill {trade}: {} {qty} at {price}", fields.terms.side)
        }
        Event::Partial(_, ExecType::Busted { trade, .. }) => format!("bust {trade}"),
        Event::Partial(_, ExecType::Corrected { trade, qty, price, .. }) => {
            format!("correct {trade}: {qty} at {price}")
        }
        other => format!("{other:?}"),
    });
    told.collect()
}

#[test]
fn the_sle_id_is_sent_and_never_journalled_and_a_test_request_is_answered() {
    let mut harness = logged_on("");
    harness.hear(&frame(b'1', 8, &[]));
    assert_eq!(harness.host.sent, [logon(0), frame(b'1', 8, &[]), HEARTBEAT.to_vec()]);
    assert!(!harness.host.shown.windows(8).any(|it| it == PASSWORD.as_bytes()));
}

#[test]
fn requests_are_big_endian_with_zeros_between_their_fields() {
    let more = "account = 'ACCOUNT'\ngive_up_firm = 'FIRM'\nreference = 'NOTE'\nconfirm = true";
    let (mut harness, mut order) = (logged_on(more), order_request(CcgBinary, ClOrdId(0x0102)));
    order.terms.side = Side::Sell;
    order.terms.qty = 0x0304;
    order.terms.tif = TimeInForce::Fok;
    let change = OrderRequest { cl_ord_id: ClOrdId(0x0506), venue_id: 0x0708, ..order };
    let (symbol, member) = (b"FR0000120271", b"MEMBER");
    #[rustfmt::skip]
    let expected = [
        frame(b'D', 200, &[
            (7, &[1]), (14, &[1, 2]), (18, &[3, 4]), (23, &[88]), (48, b"1"), (49, symbol),
            (61, member), (73, b"2242"), (81, b"ACCOUNT"), (105, b"1XPAREURFIRM"), (129, b"NOTE"),
        ]),
        frame(b'G', 168, &[
            (7, &[2]), (14, &[5, 6]), (22, &[1, 2]), (30, &[7, 8]), (34, &[3, 4]), (39, &[88]),
            (64, b"1"), (65, member), (76, symbol), (89, b"2242"), (97, b"ACCOUNT"), (114, b"1"),
            (129, b"FIRM"), (145, b"NOTE"),
        ]),
        frame(b'F', 80, &[
            (7, &[3]), (14, &[5, 6]), (22, &[1, 2]), (30, &[7, 8]), (32, member), (43, symbol),
            (55, b"2"),
        ]),
    ];
    let requests = [Outbound::New(&order), Outbound::Replace(&change), Outbound::Cancel(&change)];
    assert_eq!(requests.map(|request| harness.send(request)), expected);
}

#[test]
fn a_logon_reject_of_either_type_and_any_greater_length_says_why() {
    for (kind, length) in [(b'j', 55), (b'l', 55), (b'j', 60), (b'l', 60)] {
        for (code, status, cause) in [
            (b'1', Status::Down, "is not available (code 1: words)"),
            (b'2', Status::Halted, "has not sent as many messages"),
            (b'3', Status::Halted, "is logged on already"),
            (b'4', Status::Halted, "unknown or disabled"),
            (b'5', Status::Halted, "the port is not this SLE's"),
            (b'9', Status::Halted, "refused the logon (code 9: words)"),
        ] {
            let mut harness = Harness::connected(CcgBinary, "");
            harness.hear(&frame(kind, length, &[(12, &[code]), (13, b"words")]));
            let fault = harness.session.fault().unwrap().to_string();
            assert!(harness.session.status() == status && fault.contains(cause), "{fault}");
        }
    }
}

#[test]
fn a_trade_change_is_read_in_binary_and_in_ascii_and_any_other_is_named() {
    let mut harness = logged_on("");
    for (number, change) in (1..).zip([1, b'1', 2, b'2', 3]) {
        let fields: [(usize, &[u8]); _] =
            [(7, &[number]), (23, &[9]), (31, &[4]), (35, &[125]), (36, &[b'2', change])];
        harness.hear(&frame(b'C', 72, &fields));
    }
    let corrected = "correct 9: 4 at 1.25";
    assert_eq!(summary(&harness), ["bust 9", "bust 9", corrected, corrected]);
    assert!(harness.host.notices.last().unwrap().to_string().contains("unknown way"));
    assert_eq!(harness.session.save().next_in, 6);
}

#[test]
fn frames_are_read_by_their_length_however_they_are_split_joined_or_grown() {
    let generic = frame(b'y', 64, &[(7, &[2])]);
    let whole = [fill(1, 92), generic, HEARTBEAT.to_vec(), fill(3, 120)].concat();
    for size in 1..=whole.len() {
        let mut harness = logged_on("");
        whole.chunks(size).for_each(|chunk| harness.hear(chunk));
        assert_eq!(summary(&harness), ["fill 2570: sell 10 at 12.345"; 2]);
        assert_eq!((harness.session.save().next_in, harness.inbox.len()), (4, 0));
    }
}

#[test]
fn a_gap_or_a_short_frame_ends_the_logon_and_the_next_asks_for_the_rest() {
    for (bad, cause) in [(fill(3, 92), "have a gap"), (fill(2, 91), "too short for its type")] {
        let mut harness = logged_on("");
        harness.hear(&[fill(1, 92), bad].concat());
        assert!(harness.session.fault().unwrap().what.contains(cause));
        harness.wait(SECOND);
        harness.connect();
        assert_eq!((harness.host.sent.last(), summary(&harness).len()), (Some(&logon(1)), 1));
    }
}

#[test]
fn a_resend_that_meets_a_new_day_does_not_claim_the_old_days_numbers() {
    let mut harness = logged_on("");
    harness.hear(&[fill(1, 92), fill(2, 92)].concat());
    harness.session.begin_resend(Some(2), None, harness.now, &mut harness.host).unwrap();
    harness.session.set_day(1, 0);
    harness.wait(SECOND);
    harness.connect();
    assert_eq!(harness.host.sent.last(), Some(&logon(0)));
}
