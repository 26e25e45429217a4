//! All three protocols in one exchange.

use postern_sim::{Command, Config, Protocol, Query};

use crate::cash::{self, BUY, SELL};
use crate::ccg_binary::{self, HEARTBEAT, Sle, TEST_REQUEST, logon};
use crate::config::load;
use crate::rig::{Rig, ScriptedMember, assert_heard, config};
use crate::twime::{self, Broker, NULL};

/// The primary endpoints.
const TWIME: u32 = 2;
const CCG: u32 = 4;

fn exchange() -> Rig {
    let mut config = config(|_, _| {});
    config.sessions.extend([twime::session(|_| {}), ccg_binary::session(|_| {})]);
    config.instruments.push(cash::share("ACME", "XPAR"));
    Rig::start(config)
}

#[test]
fn members_of_two_protocols_trade_together_and_a_new_day_spares_the_third() {
    let mut rig = exchange();
    rig.log_on();
    let (moex, paris) = (rig.pipes.connect_to(TWIME), rig.pipes.connect_to(CCG));
    let buy = [twime::hello(), twime::order(1, BUY, 5, "20")].concat();
    let sell = [logon("SLE1", 1), Sle::default().order(1, SELL, 5, 2000)].concat();
    rig.pipes.pipe(moex).to_exchange.extend(buy);
    rig.pipes.pipe(paris).to_exchange.extend(sell);
    rig.settle();
    assert_heard!(Broker::take(&mut rig.pipes.pipe(moex).to_member), [{}, {}, {"LastQty": 5}]);
    assert_heard!(Sle::take(&mut rig.pipes.pipe(paris).to_member), [{}, {}, {"qty": 5}]);
    assert_heard!(rig.make(Command::NewDay), []);
    let ended = [rig.conn, moex, paris].map(|conn| rig.pipes.pipe(conn).ended.is_some());
    assert_eq!(ended, [false, true, true]);
}

const SESSIONS: &str = r#"[[session]]
name = "moex"
protocol = "twime"
listen = ["127.0.0.1:0"]
key_file = "short"
username = "MU001"
compliance_id = true

[[session]]
name = "paris"
protocol = "ccg-binary"
listen = ["127.0.0.1:0"]
key_file = "short"
members = ["FIRM1"]
reject_type = "l"

[[instrument]]
name = "ACME"
symbol = "ACME"
tick = "1"
reference_price = "20"

[[instrument]]"#;

#[test]
fn a_file_sets_up_all_three_and_their_secrets_are_never_shown() {
    let (directory, _) = load("[[instrument]]", SESSIONS);
    let load_with = |secret: &str| {
        std::fs::write(directory.path().join("short"), secret).unwrap();
        Config::load(directory.path().join("sim.toml")).map_err(|error| error.to_string())
    };
    let config = load_with("hush\n").unwrap();
    assert!(matches!(&config.sessions[1].protocol, Protocol::Twime(it) if it.compliance_id));
    let Protocol::CcgBinary(paris) = &config.sessions[2].protocol else { panic!("not CCG") };
    assert_eq!(paris.sle_id, "hush".into());
    assert!(!format!("{config:?}").contains("hush"));
    let error = load_with("hush-hush").unwrap_err();
    assert!(error.contains("sim.toml:23: ") && !error.contains("hush"), "{error}");
}

/// A logon and then one of each request, with ClOrdIDs from `id`.
fn sound_messages(endpoint: u32, id: u64, sle: &mut Sle) -> Vec<Vec<u8>> {
    if endpoint == CCG {
        let (buy, sell) = (sle.order(id, BUY, 9, 2000), sle.order(id + 1, SELL, 2, 2000));
        let (replace, cancel) = (sle.replace(id + 2, id, 5), sle.cancel(id + 3, id + 2, 0));
        let (test_request, heartbeat) = (TEST_REQUEST.into(), HEARTBEAT.into());
        return vec![logon("SLE1", 1), buy, sell, replace, cancel, test_request, heartbeat];
    }
    vec![
        twime::hello(),
        twime::order(id, BUY, 9, "20"),
        twime::replace(id + 1, id, 5, "20"),
        twime::order(id + 2, SELL, 2, "20"),
        twime::cancel(id + 3, id + 1, NULL),
        twime::mass_cancel(id + 4, 0x80, ""),
        twime::resend(0, 2),
        twime::change_password("first", "first"),
        twime::heartbeat(),
    ]
}

pub fn damage(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let at = random.usize(..bytes.len());
    match random.u8(..12) {
        0 => bytes.fill_with(|| random.u8(..)),
        1 => bytes.truncate(at),
        2 => bytes[at..].iter_mut().take(8).for_each(|byte| *byte = 0xFF),
        3..6 => bytes[at] = random.u8(..),
        _ => {}
    }
}

#[test]
fn arbitrary_bytes_never_panic_an_acceptor_or_its_transcript() {
    for (endpoint, session) in [(TWIME, Broker::SESSION), (CCG, Sle::SESSION)] {
        let (mut trades, mut violations) = (0, 0);
        for seed in 0..200 {
            let (mut rig, mut random) = (exchange(), fastrand::Rng::with_seed(seed));
            for round in 1..=10 {
                let state = rig.control(Query::Session { session: session.to_owned() });
                let mut sle = Sle { seq: state.session().unwrap().logon.next_inbound as i32 - 1 };
                rig.connect_to(endpoint);
                for mut bytes in sound_messages(endpoint, round * 10, &mut sle) {
                    damage(&mut bytes, &mut random);
                    rig.say(|_| bytes);
                    rig.settle();
                }
                rig.pipes.pipe(rig.conn).hung_up = true;
                rig.settle();
            }
            assert!(!rig.transcript_of(session, 0).is_empty(), "seed {seed}");
            trades += rig.summary().trades;
            violations += rig.summary().violations;
        }
        assert!(trades > 100 && violations > 100, "{trades} trades, {violations} violations");
    }
}
