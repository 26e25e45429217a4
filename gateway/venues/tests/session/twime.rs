//! The TWIME session against the fact sheet.

use postern_api::session::{ClOrdId, SECOND};
use postern_venues::Protocol::Twime;
use postern_venues::twime::wire;
use postern_venues::{Event, ExecType, MassScope, Outbound, Password, RecoveryEvent, Status};

use crate::driver::welcome;
use crate::harness::{Harness, PASSWORD, cl_ord_id, order_request};
use crate::messages::message;

/// A session on its first logon, to a venue whose next number is 0.
fn established(more: &str) -> Harness {
    let mut harness = Harness::connected(Twime, more);
    harness.hear(&welcome(Twime, 0));
    assert_eq!(harness.session.status(), Status::Ready);
    harness
}

fn reconnect(harness: &mut Harness, next: u64) {
    harness.cut();
    harness.wait(SECOND);
    harness.connect();
    harness.hear(&welcome(Twime, next));
}

fn fill(number: u64, trade: u64) -> Vec<u8> {
    let ids = [("MsgSeqNum", number), ("ClOrdID", cl_ord_id(1).0), ("TrdMatchID", trade)];
    message(Twime, "ExecutionReport", &[&ids[..], &[("ExecType", b'F'.into())]].concat())
}

fn reject(number: u64, order: u64) -> Vec<u8> {
    message(
        Twime,
        "BusinessMessageReject",
        &[("MsgSeqNum", number), ("ClOrdID", cl_ord_id(order).0)],
    )
}

/// Answers the last request for missed messages, if there is one, from `history`.
fn repeat(harness: &mut Harness, history: &[Vec<u8>]) {
    let last = harness.host.sent.last().unwrap().clone();
    if let Ok(asked) = wire::RetransmitRequest::decode(&last) {
        let from = asked.begin_seq_no() as usize;
        harness.hear(&history[from..][..asked.count() as usize].concat());
    }
}

/// What the engine has been told, such as "fill 7, refused 2".
fn summary(harness: &Harness) -> String {
    let told = harness.host.events.iter().map(|event| match event {
        Event::Order(_, ExecType::Filled { trade, .. }) => format!("fill {trade}"),
        Event::Refused(fields, ..) => format!("refused {}", fields.request.unwrap().id()),
        other => format!("{other:?}"),
    });
    told.collect::<Vec<_>>().join(", ")
}

#[test]
fn a_new_order_is_the_fact_sheets_worked_example() {
    let expected = postern_testkit::hex_lines(concat!(
        "87000d0047570000",
        "f89f398550260c17",
        "2e45ff8700000000",
        "ffffffffffffffff",
        "0058850c02000000",
        "0100000000000000",
        "ffffffffffffffff",
        "ffffffffffffff7f",
        "01320000800000",
        "4c30302b3431393042333742",
        "000000000000000000000000",
        "363737373734383838360000",
        "43455453",
        "434e595255425f544f4d0000",
        "0000000000000000000000000000000000000000",
    ));
    let mut harness = established("client_code = '6777748886'");
    harness.now.wall = 1_660_744_489_867_255_800;
    let order = order_request(Twime, ClOrdId(2_281_653_550));
    assert_eq!([harness.send(Outbound::New(&order))], *expected);
}

#[test]
fn compliance_id_ends_new_orders_and_replaces_and_the_version_is_in_every_header() {
    let [plain, newer] = ["", "compliance_id = 'R'\nversion = 3"].map(|more| {
        let (mut harness, it) = (established(more), order_request(Twime, cl_ord_id(1)));
        for message in [Outbound::New(&it), Outbound::Replace(&it), Outbound::Cancel(&it)] {
            harness.send(message);
        }
        harness.send(Outbound::MassCancel(MassScope::Session));
        harness.session.log_out();
        harness.wait(0);
        harness.host.sent
    });
    let blocks = |sent: &[Vec<u8>]| sent.iter().map(|it| (it[2], it[0])).collect::<Vec<_>>();
    let today = [(6, 30), (1, 16), (13, 135), (16, 121), (14, 32), (15, 69), (4, 9)];
    assert_eq!((blocks(&plain), newer.len()), (today.to_vec(), today.len()));
    for (mut expected, frame) in plain.into_iter().zip(newer) {
        assert_eq!(std::mem::replace(&mut expected[6], 3), 0);
        if matches!(expected[2], 13 | 16) {
            expected[0] += 1;
            expected.push(b'R');
        }
        assert_eq!(frame, expected);
    }
}

#[test]
fn a_reject_may_use_up_its_number_or_leave_it_or_repeat_the_last() {
    for (numbers, next) in [([1, 2, 3], 4), ([1, 1, 1], 2), ([0, 0, 1], 2)] {
        let mut harness = established("");
        let [first, second, after] = numbers;
        harness.hear(&[fill(0, 7), reject(first, 2), reject(second, 3), fill(after, 8)].concat());
        assert_eq!(summary(&harness), "fill 7, refused 2, refused 3, fill 8", "{numbers:?}");
        let session = &harness.session;
        assert_eq!((session.status(), session.save().next_in), (Status::Ready, next));
    }
}

#[test]
fn a_heartbeat_or_a_logon_shows_that_a_reject_left_its_number() {
    let heartbeat = |it: &mut Harness| it.hear(&message(Twime, "Sequence", &[("NextSeqNo", 1)]));
    for show in [heartbeat, |it: &mut Harness| reconnect(it, 1)] {
        let mut harness = established("");
        harness.hear(&[fill(0, 7), reject(1, 2)].concat());
        let stream = harness.session.save().stream;
        show(&mut harness);
        let numbers = harness.session.save();
        assert_eq!((numbers.next_in, numbers.stream), (1, stream));
        assert_eq!(harness.host.recovery, [RecoveryEvent::NewDay { is_first: true }]);
    }
}

#[test]
fn a_fill_that_takes_a_rejects_number_during_an_outage_is_fetched() {
    let (mut harness, history) = (established(""), [fill(0, 7), fill(1, 8)]);
    harness.hear(&[fill(0, 7), reject(1, 2)].concat());
    reconnect(&mut harness, 2);
    repeat(&mut harness, &history);
    assert_eq!(summary(&harness), "fill 7, refused 2, fill 8");
}

#[test]
fn a_fill_that_takes_a_rejects_number_behind_a_gap_is_not_lost() {
    let (mut harness, history) = (established(""), [fill(0, 7), fill(1, 8)]);
    harness.hear(&[reject(1, 2), fill(1, 8)].concat());
    repeat(&mut harness, &history);
    repeat(&mut harness, &history);
    assert!(summary(&harness).contains("fill 8"), "{}", summary(&harness));
}

#[test]
fn a_gap_is_fetched_in_chunks_and_told_in_order() {
    let mut harness = established("replay_count = 2");
    let history: Vec<_> = (0..6).map(|number| fill(number, number + 1)).collect();
    harness.hear(&history[5]);
    for _ in 0..3 {
        assert_eq!(harness.session.status(), Status::Recovering);
        repeat(&mut harness, &history);
    }
    assert_eq!(summary(&harness), "fill 1, fill 2, fill 3, fill 4, fill 5, fill 6");
    assert_eq!(harness.session.status(), Status::Ready);
}

#[test]
fn frames_are_read_however_they_are_split_and_joined() {
    let heartbeat = message(Twime, "Sequence", &[("NextSeqNo", 1)]);
    let whole = [fill(0, 7), heartbeat, reject(1, 2), fill(2, 8)].concat();
    for size in 1..=whole.len() {
        let mut harness = established("");
        whole.chunks(size).for_each(|chunk| harness.hear(chunk));
        assert_eq!((&*summary(&harness), harness.inbox.len()), ("fill 7, refused 2, fill 8", 0));
    }
}

#[test]
fn a_longer_block_and_an_unknown_template_are_passed_over_and_a_shorter_block_is_named() {
    let resized = |mut frame: Vec<u8>, block: u16| {
        frame.resize(8 + usize::from(block), 0xee);
        frame[..2].copy_from_slice(&block.to_le_bytes());
        frame
    };
    let (mut harness, mut unknown) = (established(""), fill(1, 9));
    unknown[2] = 99;
    harness.hear(&[resized(fill(0, 7), 241), unknown, resized(fill(1, 8), 300)].concat());
    assert_eq!((&*summary(&harness), harness.session.status()), ("fill 7, fill 8", Status::Ready));
    harness.hear(&resized(fill(2, 9), 239));
    assert_eq!((harness.session.status(), harness.session.save().next_in), (Status::Down, 2));
    assert!(harness.session.fault().unwrap().what.contains("does not fit its template"));
}

#[test]
fn passwords_are_sent_and_never_journalled_even_when_the_venue_repeats_one() {
    let (mut harness, new) = (established(""), *b"Another1");
    let Harness { session, host, now, .. } = &mut harness;
    session.change_password(Password::parse("Another1", 8).unwrap(), *now, host).unwrap();
    assert_eq!(host.sent.last().unwrap()[16..], [PASSWORD.as_bytes(), &new].concat());
    harness.hear(&message(Twime, "ChangePasswordAck", &[("Password", u64::from_le_bytes(new))]));
    reconnect(&mut harness, 0);
    assert_eq!(harness.host.sent.last().unwrap()[30..], new);
    assert!(!harness.host.shown.windows(8).any(|it| it == new || it == PASSWORD.as_bytes()));
}
