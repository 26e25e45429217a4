//! The iLink 3 session against what others made: real captures, and the fact sheet's signatures.

use postern_api::session::{ClOrdId, Now, PreviousStream, SECOND, SessionRecord};
use postern_venues::ilink3::{frame, wire};
use postern_venues::{Event, Outbound, Protocol, RecoveryEvent, Restart, Session, Status};

use crate::harness::{Harness, NOW, Recorder, order_request, stream};
use crate::messages::ilink3_frame;

/// The UUID of the captured connection.
const CAPTURED: u64 = 1_585_839_227_794_207;

/// A session that has just sent its first logon message.
fn connected(numbers: SessionRecord, now: Now) -> (Session, Recorder) {
    let mut harness = Harness::new(Protocol::Ilink3, "", numbers, Restart::Clean);
    harness.now = now;
    harness.connect();
    (harness.session, harness.host)
}

fn framed(encode: impl FnOnce(&mut [u8]) -> usize) -> Vec<u8> {
    let mut body = [0; 1024];
    let length = encode(&mut body);
    ilink3_frame(&body[..length])
}

fn established() -> (Session, Recorder) {
    let (mut session, mut host) = connected(stream(CAPTURED), NOW);
    let ack = framed(|out| {
        wire::EstablishmentAck504Encoder::new(out).unwrap().uuid(CAPTURED).next_seq_no(1).finish()
    });
    session.handle_frame(&ack, NOW, &mut host);
    assert_eq!(session.status(), Status::Ready);
    (session, host)
}

/// Hands over every whole frame at the start of `bytes`, and leaves the rest.
fn feed(session: &mut Session, bytes: &mut Vec<u8>, host: &mut Recorder) {
    while let Some(frame) = session.frame(bytes) {
        session.handle_frame(frame, NOW, host);
        bytes.drain(..frame.len());
    }
}

fn payload(capture: &str) -> Option<Vec<u8>> {
    let path = postern_testkit::shared(&format!("venues/ilink3/data/captures/{capture}.pcap"))?;
    Some(std::fs::read(path).unwrap().split_off(94))
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn a_signature_matches_the_fact_sheet_and_stays_out_of_the_journal() {
    const UUID: u64 = 1_767_225_600_000_000;
    let later = Now { wall: 1_767_225_600_223_456_789, ..NOW };
    let (_, host) = connected(stream(UUID), later);
    let establish = wire::Establish503::decode(&host.sent[0][frame::PREFIX..]).unwrap();
    let signature = establish.hmac_signature_raw();
    assert_eq!(hex(signature), "ca2162e34c858243130a43c323cd46fc049bd24d2a691ff91bd778fcaf7e9379");
    assert_eq!((host.sent[0].len(), host.shown.len()), (146, 146));
    let shown = hex(&host.shown);
    assert!(!shown.contains(&hex(signature)) && !shown.contains(&hex(b"KEYID")));
}

#[test]
fn real_captures_are_read_in_sequence_wherever_they_are_cut() {
    let (Some(status), Some(acks)) = (payload("ExecutionReportStatus"), payload("QuoteCancelAck"))
    else {
        return;
    };
    let whole = [status, acks].concat();
    for cut in 0..=whole.len() {
        let (mut session, mut host) = established();
        let mut inbox = whole[..cut].to_vec();
        feed(&mut session, &mut inbox, &mut host);
        inbox.extend_from_slice(&whole[cut..]);
        feed(&mut session, &mut inbox, &mut host);
        // One status, three acknowledgements of a template that we lack, and most of a fourth.
        assert_eq!((session.save().next_in, inbox.len()), (5, 353), "cut at {cut}");
        assert_eq!((session.status(), host.sent.len()), (Status::Ready, 1), "cut at {cut}");
    }
}

#[test]
fn a_real_version_5_status_decodes_with_its_newer_fields_absent() {
    let Some(bytes) = payload("ExecutionReportStatus") else { return };
    let (message, number) = frame::open(&bytes).unwrap();
    let status = wire::ExecutionReportStatus532::decode(message).unwrap();
    assert_eq!(number, Some((CAPTURED, 1)));
    assert_eq!((status.ord_status(), status.order_id()), (wire::OrderStatus::UNDEFINED, 0));
    assert_eq!(status.mass_status_req_id(), Some(1_585_839_231_807_249_100));
    assert_eq!((status.time_in_force(), status.discretion_price()), (None, None));
}

#[test]
fn our_sequence_is_a_real_members_but_for_the_version() {
    let (Some(mut real), Some(quote_cancel)) = (payload("Sequence"), payload("QuoteCancel")) else {
        return;
    };
    assert_eq!(frame::length(&quote_cancel), Ok(Some(quote_cancel.len())));
    let (mut session, mut host) = established();
    session.mark_sent(2, NOW);
    session.poll(Now { mono: 25_000_000_000, ..NOW }, &mut host);
    assert_eq!(std::mem::replace(&mut real[10], 9), 5);
    assert_eq!(host.sent[1], real);
}

#[test]
fn an_absent_char_is_sent_as_zero() {
    let mut session = established().0;
    let order =
        session.encode(Outbound::New(&order_request(Protocol::Ilink3, ClOrdId(7))), NOW).bytes;
    // In CME's schema, ExecutionMode is at offset 112 of the block.
    assert_eq!((order.len(), order[12 + 112]), (12 + 132, 0x00));
    assert!(!order[12 + 100..].contains(&b'0'));
}

fn accepted(number: u32) -> Vec<u8> {
    framed(|out| {
        let report = wire::ExecutionReportNew522Encoder::new(out).unwrap().uuid(CAPTURED);
        report.seq_num(number).order_id(number.into()).finish()
    })
}

/// Has CME answer each retransmission request with `answer`, for 20 seconds. Returns the orders that
/// were reported.
fn recover(
    session: &mut Session,
    host: &mut Recorder,
    mut answer: impl FnMut(u32, u32) -> Vec<Vec<u8>>,
) -> Vec<u64> {
    for tenth in 0..200 {
        let now = Now { mono: tenth * 100_000_000, ..NOW };
        while session.poll(now, host) {}
        for sent in std::mem::take(&mut host.sent) {
            if let Ok(m) = wire::RetransmitRequest508::decode(&sent[frame::PREFIX..]) {
                let frames = answer(m.from_seq_no(), m.msg_count().into());
                frames.iter().for_each(|frame| session.handle_frame(frame, now, host));
            }
        }
    }
    let order = |event: &Event| {
        if let Event::Order(fields, _) = event { Some(fields.venue_id) } else { None }
    };
    host.events.iter().filter_map(order).collect()
}

#[test]
fn one_message_that_is_never_repeated_loses_no_other() {
    let (mut session, mut host) = established();
    session.handle_frame(&accepted(6), NOW, &mut host);
    let all_but_3 = |from, count| (from..from + count).filter(|&n| n != 3).map(accepted).collect();
    assert_eq!(recover(&mut session, &mut host, all_but_3), [1, 2, 4, 5, 6]);
    assert_eq!(host.recovery, [RecoveryEvent::ReportsSkipped]);
}

#[test]
fn a_retransmission_that_is_already_running_is_waited_for() {
    let (mut session, mut host) = established();
    session.handle_frame(&accepted(3), NOW, &mut host);
    let busy =
        framed(|out| wire::RetransmitReject510Encoder::new(out).unwrap().error_codes(3).finish());
    let mut answers = std::iter::repeat_n(vec![busy], 20).chain([vec![accepted(1), accepted(2)]]);
    assert_eq!(recover(&mut session, &mut host, |_, _| answers.next().unwrap()), [1, 2, 3]);
    assert_eq!(host.recovery, []);
}

#[test]
fn a_previous_stream_that_ends_at_the_highest_number_is_given_up_like_any_other() {
    let previous = PreviousStream { stream: 1, rank: 1, next: 1, last: 0 };
    let numbers = SessionRecord { previous, ..stream(CAPTURED) };
    let mut harness = Harness::new(Protocol::Ilink3, "", numbers, Restart::Clean);
    harness.connect();
    harness.hear(&framed(|out| {
        let ack = wire::EstablishmentAck504Encoder::new(out).unwrap().uuid(CAPTURED);
        ack.next_seq_no(1).previous_uuid(1).previous_seq_no(u32::MAX).finish()
    }));
    (0..10).for_each(|_| harness.wait(SECOND));
    assert_eq!(harness.session.status(), Status::Ready);
}

#[test]
fn a_malformed_frame_ends_the_connection_and_names_its_fault() {
    let short_trade = [20, 0, 0xfe, 0xca, 8, 0, 0x0d, 2, 8, 0, 9, 0, 1, 0, 0, 0, 0, 0, 0, 0];
    for (bytes, cause) in [
        (&b"HTTP/1.1 400"[..], "its encoding is not 0xCAFE"),
        (&[4, 0, 0xfe, 0xca], "it is shorter than its header"),
        (&[12, 0, 0xfe, 0xca, 0, 0, 0xfa, 1, 9, 0, 9, 0], "its schema is not iLink 3"),
        (&[12, 0, 0xfe, 0xca, 0, 0, 0xfa, 1, 8, 0, 9, 0], "it does not fit its template"),
        (&short_trade, "it is cut short"),
    ] {
        let (mut session, mut host) = established();
        feed(&mut session, &mut bytes.to_vec(), &mut host);
        assert_eq!((session.status(), session.save().next_in), (Status::Down, 1));
        assert!(host.notices.last().unwrap().to_string().contains(cause), "{:?}", host.notices);
    }
}

#[test]
fn no_bytes_from_the_venue_panic_or_hang_a_session() {
    let (mut rng, mut events) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..2000 {
        let (mut session, mut host) = established();
        for _ in 0..8 {
            // A plausible head takes the noise past the framing and into the decoders.
            let (template, block) = (rng.u16(500..570), rng.u16(..600));
            let head = [block + 12 + rng.u16(..40), 0xCAFE, block, template, 8, rng.u16(..12)];
            let mut bytes: Vec<u8> = head.iter().flat_map(|word| word.to_le_bytes()).collect();
            bytes.extend(session.save().next_in.wrapping_add(rng.u32(..2)).to_le_bytes());
            bytes.extend(CAPTURED.to_le_bytes());
            bytes.resize_with(head[0].into(), || [0, 0xff, rng.u8(..)][rng.usize(..3)]);
            feed(&mut session, &mut bytes, &mut host);
            assert!((0..100).any(|_| !session.poll(NOW, &mut host)), "it never comes to rest");
        }
        events += host.events.len();
    }
    assert!(events > 100, "only {events} messages got as far as the engine");
}
