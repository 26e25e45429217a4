//! `postern order` and `postern positions`.

use std::collections::BTreeSet;

use postern_sim::Phase;

use crate::support::*;

const NEW: &str = "order new --instrument DEMO --side buy --qty 100 --price 20.00";

#[test]
fn an_order_is_sent_replaced_listed_and_cancelled() {
    let mut rig = NodeRig::start("");
    let order = rig.run(&format!("{NEW} --json")).row();
    assert_has(&order, json!({ "id": 1, "instrument": "DEMO", "side": "buy", "qty": 100 }));
    assert_has(&order, json!({ "price": "20.00", "filled": 0, "state": "open" }));
    for (change, qty, price) in [
        ("--qty 50", 50, "20.00"),
        ("--price 19.5", 50, "19.50"),
        ("--qty 7 --price 19", 7, "19.00"),
    ] {
        let order = rig.run(&format!("order replace --json --id 1 {change}")).row();
        assert_has(&order, json!({ "id": 1, "qty": qty, "price": price, "state": "open" }));
    }
    let line = "cli order 1: buy 7 DEMO at 19.00, day: open, 0 filled\n";
    assert_eq!(rig.run("order list").text(), line);
    let order = rig.run("order cancel --json --id 1").row();
    assert_has(&order, json!({ "id": 1, "qty": 7, "state": "cancelled" }));
    assert_eq!((rig.summary().cancelled, rig.summary().violations), (1, 0));
}

#[test]
fn positions_follow_fills_and_busts_and_outlive_a_restart() {
    let mut rig = NodeRig::start("");
    let position = |rig: &NodeRig| rig.run("positions --json").row();
    assert_eq!(position(&rig), json!({ "instrument": "DEMO", "position": 0 }));
    rig.buy(1, 100, "20.01").text();
    rig.run("order new --instrument DEMO --side sell --qty 130 --price 20.00").text();
    let order = rig.order_in(2, "open")["venue_id"].as_u64().unwrap();
    rig.instruct(Command::Fill { order, qty: None });
    assert_eq!(rig.order_in(2, "filled")["filled"], 130);
    rig.restart();
    assert_eq!(position(&rig)["position"], -30);

    let trade = rig.facts("--kind trade --order 2")[0]["detail"]["id"].as_u64().unwrap();
    rig.instruct(Command::Bust { trade });
    wait_for("the bust", || (position(&rig)["position"] == 100).then_some(()));
    assert_eq!(rig.run("positions").text().split_whitespace().collect::<Vec<_>>(), ["DEMO", "100"]);
}

#[test]
fn an_immediate_order_that_cannot_trade_expires() {
    let rig = NodeRig::start("");
    for (id, tif) in [(1, "ioc"), (2, "fok")] {
        rig.run(&format!("{NEW} --tif {tif}")).text();
        assert_has(&rig.order_in(id, "expired"), json!({ "tif": tif, "filled": 0 }));
    }
}

#[test]
fn the_same_id_again_sends_nothing_even_after_a_restart() {
    let mut rig = NodeRig::start("");
    rig.buy(7, 100, "20.01").text();
    rig.order_in(7, "filled");
    rig.buy(8, 5000, "20.00").fails(1, "max_qty");
    let stop_and_start = |rig: &mut NodeRig| {
        rig.stop();
        rig.restart();
    };
    for between in [|_: &mut NodeRig| {}, NodeRig::restart, stop_and_start] {
        between(&mut rig);
        let known = json!({ "id": 7, "qty": 100, "filled": 100, "state": "filled" });
        assert_has(&rig.buy(7, 1, "19.00").row(), known);
        rig.buy(8, 1, "20.00").fails(1, "quantity 5000 is above max_qty 1000");
    }
    assert_eq!(rig.summary().arrivals, 1);
    assert_eq!(rig.run(&format!("{NEW} --json")).row()["id"], 9);
}

#[test]
fn commands_that_run_at_once_each_send_an_order_of_their_own() {
    let mut rig = NodeRig::start("");
    let ids: BTreeSet<_> = std::thread::scope(|scope| {
        let send = || rig.run(&format!("{NEW} --json")).row()["id"].as_u64().unwrap();
        [(); 8].map(|()| scope.spawn(send)).map(|sender| sender.join().unwrap()).into()
    });
    assert_eq!((ids.len(), rig.summary().open), (8, 8));
}

#[test]
fn cancel_all_cancels_the_orders_of_every_client() {
    let (mut rig, mut strategy) = with_strategy(setup(""));
    strategy.order(resting());
    rig.buy(5, 10, "20.00").text();
    rig.run("order cancel-all").text();
    assert_says(rig.order_in(5, "cancelled")["reason"].as_str().unwrap(), "an operator");
    strategy.settle(&mut rig);
    assert_eq!(rig.summary().cancelled, 2);
}

#[test]
fn each_limit_admits_its_bound_and_names_itself_beyond_for_orders_and_replaces() {
    let mut rig = NodeRig::new(setup(""));
    rig.configure("\"25000\"", "\"19000\"");
    rig.launch();
    for (id, qty, price) in [(1, 1000, "18.00"), (2, 1000, "19.00"), (3, 1, "22.00")] {
        rig.buy(id, qty, price).text();
    }
    let beyond = [
        (1001, "18.00", "quantity 1001 is above max_qty 1000"),
        (1000, "19.01", "value 19010.00 is above max_value 19000.00"),
        (1, "17.99", "price is 2.01 from the reference; max_distance is 2.00"),
        (1, "22.01", "price is 2.01 from the reference; max_distance is 2.00"),
        (1, "-20", "price is 40.00 from the reference; max_distance is 2.00"),
        (1, "20.005", "price 20.005 is not a multiple of the tick 0.01"),
        (0, "20.00", "quantity 0 must be more than 0"),
        (u64::MAX, "20.00", "is above max_qty 1000"),
    ];
    for (id, (qty, price, reason)) in (10..).zip(beyond) {
        let printed = rig.buy(id, qty, price).fails(1, reason);
        assert_has(&printed.parse().unwrap(), json!({ "id": id, "state": "rejected" }));
        assert_says(rig.order_in(id, "rejected")["reason"].as_str().unwrap(), reason);
        rig.run(&format!("order replace --id 1 --qty {qty} --price {price}")).fails(1, reason);
    }
    assert_has(&rig.order_in(1, "open"), json!({ "qty": 1000, "price": "18.00" }));
    assert_eq!(rig.summary().arrivals, 3);
}

#[test]
fn a_full_table_refuses_orders_and_still_takes_cancels() {
    let rig = NodeRig::start("max_orders = 2");
    rig.buy(1, 10, "20.00").text();
    rig.buy(2, 10, "20.00").text();
    rig.buy(3, 10, "20.00").fails(1, "max_orders 2");
    rig.run("order cancel --id 1").text();
    rig.run("order cancel --id 2").text();
}

#[test]
fn an_unknown_instrument_an_unknown_order_and_a_finished_one_are_named() {
    let mut rig = NodeRig::start("");
    rig.run(&NEW.replace("DEMO", "NOPE")).fails(1, "order 1 NOPE is refused: unknown instrument");
    rig.run("order cancel --id 9").fails(1, "unknown order");
    rig.run("order replace --id 9 --qty 1").fails(1, "unknown order");
    rig.buy(2, 10, "20.01").text();
    rig.order_in(2, "filled");
    rig.run("order cancel --id 2").fails(1, "no longer open");
    assert_eq!(rig.summary().arrivals, 1);
}

#[test]
fn what_the_venue_refuses_fails_with_the_venues_code() {
    let mut rig = NodeRig::with_order();
    rig.instruct(Command::SetPhase(Phase::Closed));
    rig.buy(2, 10, "20.00").fails(1, "the venue's code 2");
    rig.run("order cancel --id 1").fails(1, "the venue's code 2");
    assert_eq!(rig.order_in(1, "open")["cancelling"], false);
}

#[test]
fn a_change_that_is_first_announced_as_pending_prints_its_outcome() {
    let mut rig = NodeRig::start("");
    rig.inject(Fault::PendingFirst(true)).unwrap();
    rig.buy(1, 10, "20.00").text();
    assert_eq!(rig.run("order replace --json --id 1 --qty 5").row()["qty"], 5);
    assert_eq!(rig.run("order cancel --json --id 1").row()["state"], "cancelled");
}

#[test]
fn a_reader_that_has_gone_is_no_failure_and_hides_no_refusal() {
    let rig = NodeRig::start("");
    let unread = |line: &str| {
        let (_, closed) = std::io::pipe().unwrap();
        let mut command = command(&rig.path(""), &format!("{line} -c gateway.toml"));
        Ran::from(command.stdout(closed).output().unwrap())
    };
    unread(NEW).text();
    unread("order list").text();
    unread(&NEW.replace("100", "5000")).fails(1, "max_qty");
}
