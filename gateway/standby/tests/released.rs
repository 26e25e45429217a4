//! A pair is upgraded one node at a time, so a released node's messages must always be understood.

use postern_standby::wire::Message;
use postern_testkit::hex_lines;

#[test]
fn the_released_messages_still_mean_the_same() {
    let released =
        hex_lines(concat!(include_str!("released-v0.hex"), include_str!("released-v1.hex")));
    assert_eq!(released.len(), 11);
    for bytes in &released {
        match Message::decode(bytes).unwrap() {
            Message::Challenge(m) => assert_eq!(m.nonce_raw(), &[5; 32]),
            Message::Proof(m) => assert_eq!(m.digest_raw(), &[6; 32]),
            Message::Hello(m) => {
                let numbers =
                    [m.identity(), m.journal(), m.holder(), m.position(), m.epoch().into()];
                assert_eq!(
                    (m.name(), numbers, m.setup()),
                    (&b"a"[..], [1, 2, 3, 4, 5], Ok(&b"setup"[..]))
                );
            }
            Message::Refuse(m) => assert_eq!(m.text().unwrap(), b"no"),
            Message::Rewind(m) => assert_eq!((m.position(), m.epoch()), (4, 5)),
            Message::Snapshot(m) => assert_eq!((m.last(), m.bytes()), (1, Ok(&b"part"[..]))),
            Message::Records(m) => {
                let numbers = [m.journal(), m.sent(), m.head(), m.wanted(), m.lease()];
                assert_eq!((numbers, m.bytes()), ([1, 2, 3, 4, 5], Ok(&b"records"[..])));
                assert_eq!(m.synced(), (bytes[6] == 1).then_some(6));
            }
            Message::Kills(m) => assert_eq!(m.kills().unwrap(), b"kills"),
            Message::Summary(m) => {
                assert_eq!((m.name(), m.lines()), (&b"a"[..], Ok(&b"lines"[..])))
            }
            Message::Ack(m) => assert_eq!([m.sent(), m.received(), m.synced()], [1, 2, 3]),
        }
    }
}
