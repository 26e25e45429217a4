//! Runs any bytes as a script of what befalls a session. The property test and the fuzz target
//! share it, and a failure is a panic.
//!
//! The first byte chooses one of the [`PHASES`] to start in. Each step after it is a byte that says
//! what happens, and a byte for its argument. To [`HEAR`], the argument and one byte more count the
//! bytes from the venue that follow. So they do to [`TELL`], where on FIX the bytes are a body, which
//! gets its numbers, BodyLength and CheckSum here.

use postern_api::session::{MILLISECOND, SECOND, SessionRecord};
use postern_venues::{MassScope, Outbound, Password, Protocol, Restart, Status};

use crate::harness::{Harness, NOW, cl_ord_id, order_request, stream};
use crate::messages::{message, names};
use crate::tags;

/// Down; in a first logon; in one after a lost tail; ready; with a gap; logging out.
pub const PHASES: u8 = 6;
pub const HEAR: u8 = 0;
const TELL: u8 = 9;
/// The kinds of step. Those that [`step`] does not name are [`HEAR`] too.
pub const STEPS: u8 = 12;
/// The UUID that iLink 3 asks for at [`NOW`].
const STREAM: u64 = NOW.wall / 1000;

pub fn run(protocol: Protocol, script: &[u8]) -> Harness {
    let (&phase, mut rest) = script.split_first().unwrap_or((&0, &[]));
    let mut harness = start(protocol, phase % PHASES, "");
    while let Some((&[kind, argument], after)) = rest.split_first_chunk() {
        rest = after;
        if !step(&mut harness, kind % STEPS, argument) {
            let high = rest.split_off_first().copied().unwrap_or(0);
            let length = usize::from(u16::from_le_bytes([argument, high])).min(rest.len());
            let bytes = rest.split_off(..length).unwrap_or_default();
            if kind % STEPS == TELL && protocol.is_fix() {
                harness.hear_body(bytes);
            } else {
                harness.hear(bytes);
            }
        }
        harness.wait(0);
    }
    // Whatever was begun must end too.
    for _ in 0..8 {
        harness.wait(2 * SECOND);
    }
    harness
}

/// Takes a step, unless it is one that hears.
fn step(harness: &mut Harness, kind: u8, argument: u8) -> bool {
    let Harness { session, host, now, .. } = harness;
    match kind {
        1 => harness.wait(u64::from(argument).pow(2) * MILLISECOND),
        2 => harness.cut(),
        3 => {
            session.log_on();
            harness.connect();
        }
        4 if !session.is_logged_on() => {}
        4 if argument < 128 => {
            _ = harness.send(Outbound::New(&order_request(harness.protocol, cl_ord_id(1))))
        }
        4 => _ = harness.send(Outbound::ListOrders(MassScope::Session)),
        5 => {
            let [from, count] = [argument % 16, argument / 16].map(|n| n.checked_sub(1));
            let count = count.map(|count| u32::from(count) + 1);
            let _refused = session.begin_resend(from.map(u32::from), count, *now, host);
        }
        6 => drop(session.change_password(Password::parse("Another1", 8).unwrap(), *now, host)),
        7 => session.log_out(),
        8 => session.set_day(argument.into(), (argument / 7).into()),
        _ => return false,
    }
    true
}

/// A session in one of the [`PHASES`], with the lines of `more` in its settings.
pub fn start(protocol: Protocol, phase: u8, more: &str) -> Harness {
    let attempted = if protocol.is_fix() { 0 } else { STREAM };
    let known = SessionRecord { attempted, port: 1, ..stream(STREAM) };
    let (numbers, restart) = match phase {
        0 | 1 => (SessionRecord::default(), Restart::Clean),
        2 => (known, Restart::LostTail(5)),
        _ => (known, Restart::Clean),
    };
    let mut harness = Harness::new(protocol, more, numbers, restart);
    if phase > 0 {
        harness.connect();
    }
    if phase > 2 {
        if protocol.is_fix() {
            tags::WELCOME.iter().for_each(|it| harness.tell(it));
        } else {
            harness.hear(&welcome(protocol, 1));
        }
        assert_eq!(harness.session.status(), Status::Ready);
    }
    match (phase, protocol) {
        (4, Protocol::Ilink3) => harness.hear(&sample(protocol, "Sequence506", 4)),
        (4, Protocol::Twime) => harness.hear(&sample(protocol, "Sequence", 4)),
        // Its only recovery is the replay that follows a logon.
        (4, Protocol::CcgBinary) => {
            harness.cut();
            harness.wait(SECOND);
            harness.connect();
            harness.hear(&sample(protocol, "Logon", 1));
        }
        (4, _) => harness.tell("35=0|34=9"),
        (5, _) => harness.session.log_out(),
        _ => {}
    }
    harness.wait(0);
    assert!(phase != 4 || harness.session.status() == Status::Recovering);
    harness
}

/// What makes a binary session ready once it has asked to log on, where the venue's next number is
/// `next`.
pub fn welcome(protocol: Protocol, next: u64) -> Vec<u8> {
    let names: &[&str] = match protocol {
        Protocol::Ilink3 => &["EstablishmentAck504"],
        Protocol::Twime => &["EstablishmentAck"],
        Protocol::CcgBinary => &["Logon", "Heartbeat"],
        Protocol::CcgConnect | Protocol::B3Fix => panic!("FIX is told its welcome"),
    };
    names.iter().flat_map(|name| sample(protocol, name, next)).collect()
}

/// A valid message that bears this number, and is about an order of ours if about any.
pub fn sample(protocol: Protocol, name: &str, number: u64) -> Vec<u8> {
    let numbers = ["SeqNum", "MsgSeqNum", "NextSeqNo", "FromSeqNo"].map(|name| (name, number));
    let others = [
        ("UUID", STREAM),
        ("OrderRequestID", cl_ord_id(1).0),
        ("ClOrdID", cl_ord_id(1).0),
        ("ExecType", b'F'.into()),
        ("TradeChangeType", 1),
        ("LastQty", 1),
    ];
    message(protocol, name, &[&numbers[..], &others].concat())
}

/// The step that hears `bytes`.
pub fn hearing(bytes: &[u8]) -> Vec<u8> {
    [&[HEAR][..], &(bytes.len() as u16).to_le_bytes(), bytes].concat()
}

/// The step that tells a FIX session this body.
pub fn telling(body: &[u8]) -> Vec<u8> {
    [&[TELL][..], &hearing(body)[1..]].concat()
}

/// The steps that make a FIX session ready once it has asked to log on.
pub fn greeting() -> Vec<u8> {
    tags::WELCOME.map(|text| telling(&tags::body(text))).concat()
}

/// Scripts that bring every message in every phase, around every other kind of step.
pub fn seeds(protocol: Protocol) -> Vec<Vec<u8>> {
    let (messages, welcome): (Vec<_>, _) = if protocol.is_fix() {
        let twice = |text| [(); 2].map(|()| telling(&tags::body(text)));
        (tags::SAMPLES.into_iter().map(twice).collect(), greeting())
    } else {
        let twice = |name| [1, 2].map(|number| hearing(&sample(protocol, name, number)));
        (names(protocol).into_iter().map(twice).collect(), hearing(&welcome(protocol, 3)))
    };
    let mut seeds = Vec::new();
    for ([first, second], index) in messages.into_iter().zip(0..) {
        for phase in 0..PHASES {
            let between = [1 + (index + phase) % 8, 0];
            let again = [&[2, 0, 3, 0][..], &welcome].concat();
            seeds.push([&[phase][..], &first, &between, &second, &again, &second].concat());
        }
    }
    seeds
}
