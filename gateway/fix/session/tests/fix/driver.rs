//! Reads any bytes as what befalls a session. The fuzz target shares it.
//!
//! The first byte chooses the role and the chunk. Each line after it is an event, told by its
//! first byte. Most give the fields of a message, which is then framed soundly, so that changed
//! bytes reach the session's rules and do not all stop at the CheckSum.

use postern_api::session::SECOND;
use postern_fix::{Config, Fields, Message, Role, frame, value};

use crate::owner::{LONGEST, Owner, config, seal};

/// Scripts that reach most of the session, to be changed at random.
pub fn seeds() -> Vec<Vec<u8>> {
    let dialogues = [
        "mD|34=2|95=3|96=a|b|44=-1.5|\ns\ns\nm2|34=3|7=1|16=0|\nm1|34=4|112=x|\nw(\nm0|34=5|\nl\nm5|34=6|",
        "m8|34=9|\nd8|34=2|\nd4|34=3|123=Y|36=7|\nw\x0b\nd4|34=7|123=Y|36=9|35033=Y|\nm4|34=0|36=20|",
        "m8|34=2|\nv\x01\x09\nd4|34=1|123=Y|36=2|\nd8|34=2|\nmA|34=1|108=5|141=Y|\nm3|34=2|58=|",
        "r8=FIX.4.4\x019=5\x0135=0\x0110=163\x01\nm0|34=4294967294|\nc\nmA|34=7|108=0|\nm2|34=8|7=2|16=3|",
    ];
    let seed =
        |setup, text| [&[setup][..], b"mA|34=1|98=0|108=30|\n", str::as_bytes(text)].concat();
    [4, 5, 200, 201].into_iter().flat_map(|setup| dialogues.map(|text| seed(setup, text))).collect()
}

/// Plays `script`, and returns how many application messages were delivered.
///
/// # Panics
/// If the session does, or never comes to rest, or delivers a number twice or out of order.
pub fn run(script: &[u8]) -> usize {
    read_every_way(script);
    let Some((&setup, events)) = script.split_first() else { return 0 };
    let role = if setup % 2 == 0 { Role::Initiator } else { Role::Acceptor };
    let config = Config { tolerance: None, ..config(role, u32::from(setup / 2)) };
    let header = format!("49={}|56={}|52=20260101-00:00:00|", config.target, config.sender);
    let mut owner = Owner::new(config);
    let mut last = None;
    for event in events.split(|&byte| byte == b'\n') {
        if !owner.connected {
            owner.connect();
            if role == Role::Initiator {
                owner.session.log_on(30, &mut owner.port, |_| {});
            }
        }
        let before = owner.delivered.len();
        apply(&mut owner, event, &header);
        if owner.steps.drain(..).any(|step| step == "LoggedOn(true)") {
            last = None;
            continue;
        }
        for bytes in &owner.delivered[before..] {
            let number = Message::parse(bytes).expect("a sound message").number;
            assert!(number > last, "{number:?} is delivered after {last:?}");
            last = number;
        }
    }
    owner.delivered.len()
}

fn apply(owner: &mut Owner, event: &[u8], header: &str) {
    match *event {
        [b'c'] => owner.connected = false,
        [b'l'] => owner.session.log_out("", &mut owner.port),
        [b's'] => _ = owner.session.send(b"B", &mut owner.port, |_| {}),
        [b'v', from, to] => owner.session.request_resend(from.into()..to.into()),
        [b'w', seconds] => owner.wait(u64::from(seconds) * SECOND),
        [how @ (b'm' | b'd'), ref fields @ ..] => {
            let kind = fields.iter().position(|&byte| byte == b'|').map_or(0, |at| at + 1);
            let again = if how == b'd' { &b"43=Y|122=20260101-00:00:00|"[..] } else { b"" };
            let parts =
                [b"8=FIX.4.4|35=", &fields[..kind], header.as_bytes(), again, &fields[kind..]];
            owner.receive(&seal(&parts.concat()));
        }
        [_, ref bytes @ ..] => {
            read_every_way(bytes);
            owner.receive(bytes);
        }
        [] => {}
    }
}

fn read_every_way(bytes: &[u8]) {
    if let Ok(Some(length)) = frame::length(bytes, LONGEST) {
        assert!((1..=bytes.len()).contains(&length), "a frame of {length} bytes");
    }
    if let Ok(message) = Message::parse(bytes) {
        assert_eq!(message.fields().next(), Some((8, message.version)));
    }
    for text in Fields::new(bytes).map(|(_, text)| text).chain([bytes]) {
        let read = (value::price(text), value::quantity(text), value::timestamp(text));
        std::hint::black_box(read);
        assert!(value::date(text).is_none_or(|days| value::spell_date(days) == text));
    }
}
