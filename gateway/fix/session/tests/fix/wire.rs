//! Frames and fields.

use postern_fix::Role::{Acceptor, Initiator};
use postern_fix::{Message, Version, Writer, frame, tag};

use crate::owner::{LONGEST, seal};
use crate::peer::Peer;

#[test]
fn a_data_field_that_looks_like_a_trailer_survives_both_ways_and_a_resend() {
    const DATA: &[u8] = b"\x0110=000\x018=FIX.4.4\x019=5\x0134=9\x01\0\xff";
    for roles in [[Initiator, Acceptor], [Acceptor, Initiator]] {
        let [mut from, mut to] = roles.map(|role| Peer::logged_on(role, 100).us);
        for _ in 0..2 {
            from.session.send(b"B", &mut from.port, |news| _ = news.data(95, DATA));
        }
        // The first is lost. The second comes a byte at a time.
        from.port.sent[1].iter().for_each(|&byte| to.receive(&[byte]));
        from.port.sent.clear();
        from.receive(&to.port.sent.concat());
        to.receive(&from.port.sent.concat());
        let messages = to.delivered.iter().map(|bytes| Message::parse(bytes).unwrap());
        let found: Vec<_> =
            messages.map(|news| (news.duplicate, news.get(tag::RAW_DATA))).collect();
        assert_eq!(found, [(true, Some(DATA)), (false, Some(DATA))]);
    }
}

#[test]
fn text_holding_soh_or_an_equals_sign_cannot_add_a_field() {
    let mut writer = Writer::default();
    writer.begin(b"D\x011=x").text(tag::CL_ORD_ID, "a\x0138=9").text(tag::TEXT, "=44=1\x01");
    assert_eq!(writer.finish(Version::Fix44), seal(b"8=FIX.4.4|35=D?1=x|11=a?38=9|58==44=1?|"));
}

#[test]
fn empty_text_and_empty_data_add_no_field() {
    let mut writer = Writer::default();
    writer.begin(b"0").text(tag::TEXT, "").data(tag::RAW_DATA_LENGTH, b"");
    assert_eq!(writer.finish(Version::Fix42), seal(b"8=FIX.4.2|35=0|"));
}

#[test]
fn a_frame_is_found_when_its_last_byte_comes_and_not_before() {
    let message = seal(b"8=FIX.4.4|35=0|34=2|");
    for end in 0..message.len() {
        assert_eq!(frame::length(&message[..end], LONGEST), Ok(None));
    }
    assert_eq!(frame::length(&message.repeat(2), usize::MAX), Ok(Some(message.len())));
}

#[test]
fn a_message_that_never_ends_is_refused() {
    let endless = [&b"8=FIX.4.4\x019=5\x01"[..], &[b'x'; 2 * LONGEST]].concat();
    assert_eq!(frame::length(&endless, LONGEST), Err(frame::TooLong));
}
