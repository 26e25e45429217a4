//! CME's audit trail has every message that the exchange saw, with the columns that CME requires.

use std::collections::BTreeSet;

use postern_node::audit_trail::COLUMNS;
use postern_sim::OrderRecord;

use crate::support::*;
use crate::trail::{Row, assert_has_every_message, cell, parse};

const ON_DEMAND: &str = r#"parties = { firm = "007", account = "ACCOUNT", operator = "DEMO" }"#;

/// The columns that CME requires of each type of message, as ranges of their numbers.
const REQUIRED: [(&str, &[(usize, usize)]); 13] = [
    ("D", &[(1, 8), (10, 14), (16, 17), (21, 21), (40, 40)]),
    ("G", &[(1, 14), (16, 18), (21, 21), (40, 40)]),
    ("F", &[(1, 12), (21, 21), (40, 40)]),
    ("CX", &[(1, 2), (4, 4), (6, 6), (40, 41), (44, 44), (48, 48), (50, 52)]),
    ("j", &[(1, 8), (21, 21), (28, 28), (40, 40)]),
    ("8--0", &[(1, 14), (21, 21), (40, 40)]),
    ("8--1", &[(1, 12), (21, 26), (29, 29), (40, 40)]),
    ("8--2", &[(1, 12), (21, 24), (29, 29), (40, 40)]),
    ("8--4", &[(1, 12), (21, 21), (40, 40)]),
    ("8--8", &[(1, 12), (28, 28), (40, 40)]),
    ("8--H", &[(1, 12), (21, 23), (29, 29), (40, 40)]),
    ("8--G", &[(1, 12), (21, 23), (29, 29), (40, 40)]),
    ("9--2", &[(1, 12), (28, 28), (40, 40)]),
];

fn on_demand() -> Setup {
    let mut setup = setup("");
    setup.venue.protocol_toml = ON_DEMAND.into();
    setup
}

fn trail(rig: &mut NodeRig) -> Vec<Row> {
    assert_has_every_message(rig, 0, &["ilink3"])
}

fn of_type<'a>(rows: &'a [Row], start: &str) -> Vec<&'a Row> {
    rows.iter().filter(|row| cell(row, "Message Type").starts_with(start)).collect()
}

fn last_order(rig: &mut NodeRig) -> OrderRecord {
    rig.ledger().unwrap().pop().unwrap()
}

fn assert_required_columns(rows: &[Row]) {
    for (message_type, ranges) in REQUIRED {
        let rows = rows.iter().filter(|row| cell(row, "Message Type") == message_type);
        for row in rows {
            for number in ranges.iter().flat_map(|&(first, last)| first..=last) {
                assert!(row.contains_key(COLUMNS[number - 1]), "column {number} of {row:?}");
            }
        }
    }
}

/// Makes every kind of message about an outright pass.
fn trade_in_every_way(rig: &mut NodeRig) {
    rig.inject(Fault::PendingFirst(true)).unwrap();
    rig.buy(1, 10, "19.90").text();
    rig.run("order replace --id 1 --qty 20").text();
    let order = last_order(rig).id;
    rig.instruct(Command::Fill { order, qty: Some(5) });
    rig.instruct(Command::Fill { order, qty: Some(4) });
    let trades = last_order(rig).trades;
    rig.instruct(Command::Bust { trade: trades[0].id });
    rig.instruct(Command::Correct { trade: trades[1].id, qty: 3, price: "19.89".parse().unwrap() });
    rig.instruct(Command::SetPhase(postern_sim::Phase::Closed));
    assert_eq!(rig.run("order replace --id 1 --qty 30").code, Some(1));
    assert_eq!(rig.run("order cancel --id 1").code, Some(1));
    assert_eq!(rig.buy(2, 10, "19.90").code, Some(1));
    rig.instruct(Command::SetPhase(postern_sim::Phase::Open));
    rig.run("order cancel --id 1").text();
    rig.buy(3, 10, "20.01").text();
    rig.buy(4, 10, "19.90").text();
    let order = last_order(rig).id;
    rig.instruct(Command::Expire { order });
    let text = "=1+1,\"x\"\n".into();
    rig.inject(Fault::RejectNext { code: 5, text, consumed: true }).unwrap();
    assert_eq!(rig.buy(5, 10, "19.90").code, Some(1));
    rig.buy(6, 10, "19.90").text();
    rig.buy(7, 11, "19.80").text();
    rig.run("session reconcile").text();
    wait_for("a status", || rig.transcript().into_iter().find(|it| it.message.template == 532));
    rig.session_in("ready");
    rig.run("order cancel-all").text();
    rig.order_in(7, "cancelled");
}

#[test]
fn every_kind_of_message_has_its_row_and_its_required_columns() {
    let mut rig = NodeRig::recording(on_demand());
    trade_in_every_way(&mut rig);
    let rows = trail(&mut rig);
    assert_required_columns(&rows);
    let types = rows.iter().map(|row| cell(row, "Message Type"));
    let types: BTreeSet<_> = types.flat_map(|it| [it, it.split("--").next().unwrap()]).collect();
    let wanted = "D G F CX CY CA BZ AF j 8--0 8--1 8--2 8--4 8--5 8--6 8--8 8--C 8--E 8--G 8--H \
                  8--I 9--1 9--2";
    assert_eq!(wanted.split(' ').find(|it| !types.contains(it)), None, "{types:?}");
    assert!(rows.iter().all(|row| cell(row, "Session ID") == "ABC" && !row.contains_key("Remark")));

    let flow = cell(of_type(&rows, "D")[0], "Order Flow ID");
    for message_type in ["CX", "G", "8--5", "8--1", "8--H", "8--G", "9--1", "F", "8--4"] {
        assert_eq!(cell(of_type(&rows, message_type)[0], "Order Flow ID"), flow, "{message_type}");
    }
    let cancelled = of_type(&rows, "BZ").into_iter().map(|row| {
        ["Instrument", "Buy/Sell Indicator", "Quantity"].map(|column| cell(row, column))
    });
    assert_eq!(cancelled.collect::<Vec<_>>(), [["1", "1", "10"], ["1", "1", "11"]]);
    let reject = of_type(&rows, "j")[0];
    assert_eq!(cell(reject, "Text"), "'=1+1,\"x\"\\x0a");
    assert_eq!(cell(reject, "Reject Reason"), format!("5--{}", cell(reject, "Client Order ID")));

    rig.run("session resend").text();
    rig.stop();
    let text = rig.run("journal audit-trail").text();
    assert_eq!(text.lines().next().unwrap().split(',').nth(53), Some("Take up Account"));
    assert!(parse(&text) == rows, "repeated messages have changed the trail");
    let objects = rig.run("journal audit-trail --json").rows();
    assert_eq!(serde_json::to_value(&rows).unwrap(), Value::from(objects));
}

#[test]
fn a_spread_has_a_row_for_each_leg_and_keeps_its_negative_price() {
    let mut setup = setup("");
    setup.venue.sim_session_toml = "transcript = true".into();
    let mut rig = NodeRig::new(setup);
    let listed = |name, id, price| {
        format!(
            "[[instrument]]\nname = \"{name}\"\nsecurity_id = {id}\ntick = \"0.01\"\n\
             reference_price = \"{price}\"\n"
        )
    };
    let legs = r#"legs = [{ instrument = "DEMO", ratio = 1 }, { instrument = "FAR", ratio = -1 }]"#;
    let spread = listed("SPREAD", 3, "-1.00");
    let at_exchange = format!("liquidity = true\n{}{spread}{legs}\n", listed("FAR", 2, "21.00"));
    rig.edit("sim.toml", "liquidity = true", &at_exchange).unwrap();
    let limits = "session = \"ilink3\"\nmax_qty = 10\nmax_value = \"100\"\nmax_distance = \"1\"";
    rig.configure("[[client]]", &format!("{spread}{limits}\n[[client]]"));
    rig.launch();
    rig.run("order new --instrument SPREAD --side buy --qty 2 --price=-1.05").text();
    let order = last_order(&mut rig).id;
    rig.instruct(Command::Fill { order, qty: None });
    let trade = last_order(&mut rig).trades[0].id;
    rig.instruct(Command::Bust { trade });

    let rows = trail(&mut rig);
    assert_required_columns(&rows);
    assert_eq!(cell(&rows[0], "Limit Price"), "-1.05");
    for message_type in ["8--2", "8--H"] {
        let trades = of_type(&rows, message_type).into_iter().map(|row| {
            assert_eq!(cell(row, "Order Flow ID"), cell(&rows[0], "Order Flow ID"));
            ["Instrument", "Buy/Sell Indicator", "Fill Price"].map(|column| cell(row, column))
        });
        let wanted = [["3", "1", "-1.05"], ["1", "1", "19.95"], ["2", "2", "21.00"]];
        assert_eq!(trades.collect::<Vec<_>>(), wanted);
    }
}

/// Kills the node, and erases the records after `position` as a loss of power might.
fn lose_power(rig: &mut NodeRig, position: u64) {
    rig.kill_with_ring();
    Segment::last(rig).write(40, &[position.to_le_bytes(), (!position).to_le_bytes()].concat());
    assert!(Segment::last(rig).lose_unsynced() > 0);
}

fn position(rig: &NodeRig) -> u64 {
    rig.status(0).unwrap()["journal"]["position"].as_u64().unwrap()
}

#[test]
fn every_kind_of_request_in_a_lost_tail_is_rebuilt_from_its_answer() {
    for setup in [setup(""), on_demand()] {
        let mut rig = NodeRig::recording(setup);
        let kept = position(&rig);
        trade_in_every_way(&mut rig);
        let before = trail(&mut rig);
        lose_power(&mut rig, kept);
        rig.restart();

        let after = trail(&mut rig);
        let count = |remark| after.iter().filter(|row| cell(row, "Remark") == remark).count();
        let requests =
            before.iter().filter(|row| cell(row, "Message Direction") == "TO CME").count();
        assert_eq!(count("rebuilt"), requests);
        assert_eq!(count("retransmitted"), before.len() - requests);
        // The first of each was accepted, and its answer repeats all that CME requires.
        let accepted = ["D", "G", "F"].map(|message_type| of_type(&after, message_type)[0].clone());
        assert_required_columns(&accepted);
        assert!(of_type(&after, "CX").iter().all(|row| cell(row, "Account Number") == "ACCOUNT"));
    }
}

#[test]
fn a_tail_that_is_lost_with_requests_under_way_leaves_each_message_once() {
    let mut rig = NodeRig::recording(on_demand());
    let mut strategy = Strategy::attach(&rig);
    for _ in 0..3 {
        strategy.trade(50);
        let kept = position(&rig);
        strategy.trade(100);
        rig.wait_synced();
        lose_power(&mut rig, kept);
        rig.instruct(Command::FillMany { count: 3 });
        rig.start_node(0).unwrap();
    }
    strategy.trade_and_settle(50, &mut rig);
    assert!(trail(&mut rig).iter().any(|row| cell(row, "Remark") == "rebuilt"));
}

#[test]
fn messages_that_the_exchange_no_longer_repeats_are_named() {
    let mut rig = NodeRig::recorded();
    rig.buy(1, 10, "19.90").text();
    rig.stop();
    rig.instruct(Command::FillMany { count: 2 });
    rig.inject(Fault::ForgetHistory).unwrap();
    rig.restart();
    rig.stop();
    let printed = rig.run("journal audit-trail").fails(1, "lacks CME's messages 2 to 3 of UUID");
    assert_says(&printed, ",8--0,");
}
