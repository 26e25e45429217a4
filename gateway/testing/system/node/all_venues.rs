//! One gateway on all five protocols at once.

use postern_venues::Protocol::{B3Fix, CcgBinary, CcgConnect, Ilink3, Twime};

use crate::support::*;

/// Each session and its instrument, in the order of a status.
const VENUES: [(Protocol, &str); Protocol::ALL.len()] =
    [(Twime, "DEMO"), (Ilink3, "ES"), (CcgBinary, "TOTAL"), (CcgConnect, "FTSE"), (B3Fix, "PETR4")];

fn five() -> Setup {
    let mut setup = setup_for(Twime, "");
    setup.others = VENUES[1..].iter().map(|&(it, name)| Venue::new(it, name).unwrap()).collect();
    setup
}

/// Buys one lot at once on every venue but `spared`.
#[track_caller]
fn trade_all_but(spared: Option<Protocol>, strategy: &mut Strategy) {
    for (_, instrument) in VENUES.iter().filter(|venue| Some(venue.0) != spared) {
        let answer = strategy.order(buy(instrument, 1, "20.01"));
        assert_eq!(answer.kind, Kind::Accepted, "{answer:?}");
        strategy.wait(|report| report.kind == Kind::Fill && report.order.id == answer.order.id);
    }
}

fn positions(rig: &NodeRig) -> Value {
    rig.run("positions --json").rows().iter().map(|row| row["position"].clone()).collect()
}

#[test]
fn each_venue_in_turn_is_away_while_the_others_trade() {
    let (mut rig, mut strategy) = with_strategy(five());
    trade_all_but(None, &mut strategy);
    for (index, (protocol, instrument)) in VENUES.into_iter().enumerate() {
        let inject = |fault| Command::inject(protocol.as_str(), fault);
        for endpoint in 0..2 {
            rig.instruct(inject(Fault::ResetOnAccept { endpoint, on: true }));
        }
        rig.instruct(inject(Fault::Disconnect(When::AfterNextOrder)));
        let doubtful = strategy.client.send(buy(instrument, 10, "20.01")).unwrap();
        let is_away = |status: &Value| status["sessions"][index]["state"] != "ready";
        rig.wait_status(0, "the outage", is_away).unwrap();
        (0..5).for_each(|_| trade_all_but(Some(protocol), &mut strategy));
        assert!(is_away(&rig.status(0).unwrap()) && !strategy.tally.is_answered(doubtful));
        rig.instruct(inject(Fault::Heal));
        strategy.settle(&mut rig);
    }
    assert_eq!(positions(&rig), json!([31, 31, 31, 31, 31]));
}

#[test]
fn the_others_trade_during_one_venues_long_replay() {
    let mut setup = five();
    // At one message a request, this replay would take most of a minute.
    setup.venue.protocol_toml = "replay_count = 1".into();
    setup.venue.sim_session_toml = "latency_us = 50000\nreplay_limit = 1000".into();
    let (mut rig, mut strategy) = with_strategy(setup);
    strategy.order(buy("DEMO", 1000, "20.00"));
    rig.run("session logout --session twime").text();
    rig.session_in("logged-out");
    rig.instruct(Command::FillMany { count: 1000 });
    rig.run("session logon --session twime").text();
    for _ in 0..5 {
        strategy.wait(|report| report.kind == Kind::Fill);
        trade_all_but(Some(Twime), &mut strategy);
    }
    assert_eq!(rig.status(0).unwrap()["sessions"][0]["state"], "recovering");

    rig.configure("replay_count = 1", "replay_count = 1000");
    rig.restart();
    strategy.settle(&mut rig);
    assert_eq!(positions(&rig), json!([1000, 5, 5, 5, 5]));
}
