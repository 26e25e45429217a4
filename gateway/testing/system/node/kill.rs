//! The kill switch, and what else cancels orders in bulk.

use postern_client::Price;

use crate::support::*;

/// Rests so many orders.
fn rest(client: &mut Client, count: u64) {
    let mut accepted = 0;
    for n in 0..count {
        let price = Price::from_nanos(19_000_000_000 + (n % 90) as i64 * 10_000_000);
        client.send(Terms::limit("DEMO".parse().unwrap(), Side::Buy, 1, price)).unwrap();
        while client.unanswered() > if n + 1 < count { 500 } else { 0 } {
            let report = next_report(client);
            assert_eq!(report.kind, Kind::Accepted, "{report:?}");
            accepted += 1;
        }
    }
    assert_eq!(accepted, count);
}

/// The exchange ends the logon at the first message beyond a little more than the gateway's throttle.
fn throttled() -> NodeRig {
    let mut setup = setup("max_request_age_ms = 20000");
    setup.venue.session_toml = "orders_per_second = 30000\ncancels_per_second = 15000".into();
    setup.venue.sim_session_toml =
        "order_throttle = { window_ms = 500, reject = 31000, terminate = 31000 }\n\
         cancel_throttle = { window_ms = 500, reject = 15500, terminate = 15500 }"
            .into();
    NodeRig::start_with(setup)
}

#[test]
fn a_kill_leaves_none_of_100_000_orders_within_the_throttle_and_lasts_until_resume() {
    // Everything goes by the venue's mass cancel, and a client's orders one by one.
    for scope in ["", "--client strategy"] {
        let mut rig = throttled();
        rest(&mut rig.client("strategy").unwrap(), 100_000);
        assert_eq!(rig.summary().open, 100_000);
        assert_says(&rig.run(&format!("kill {scope}")).text(), "is killed");
        let summary = rig.summary();
        assert_eq!((summary.open, summary.violations, rig.connections()), (0, 0, 1));

        rig.restart();
        let mut client = rig.client("strategy").unwrap();
        client.send(Terms::market("DEMO".parse().unwrap(), Side::Buy, 1)).unwrap();
        assert_eq!(next_report(&mut client).reason.unwrap().cause, Cause::Killed);
        assert_eq!(rig.run(&format!("resume {scope}")).text(), "no kill switch is on\n");
        rest(&mut client, 1);
    }
}

#[test]
fn each_switch_is_shown_reset_by_itself_and_journalled_with_who_threw_it() {
    let mut rig = NodeRig::with_order();
    for unknown in ["--session", "--client", "--instrument", "--account"] {
        rig.run(&format!("kill {unknown} nope")).fails(1, "is named \"nope\"");
    }
    rig.run("kill --instrument DEMO").text();
    let killed = json!({ "state": "cancelled", "reason": "the kill switch is on" });
    assert_has(&rig.orders()[0], killed);
    rig.run("kill").text();
    assert_says(&rig.run("status").text(), "everything is killed\ninstrument DEMO is killed");
    assert_eq!(rig.run("resume").text(), "instrument DEMO is killed\n");
    rig.buy(2, 10, "20.00").fails(1, "the kill switch is on");
    rig.run("resume --instrument DEMO").text();
    rig.run("session logout").text();

    let acts = rig.facts("--kind act");
    let by_us = |act: &&Value| act["detail"]["who"].as_str().unwrap().contains(", pid ");
    let said: Vec<_> = acts.iter().filter(by_us).map(|act| act["detail"]["what"].clone()).collect();
    let wanted =
        ["kill instrument DEMO", "kill everything", "resume everything", "resume instrument DEMO"];
    assert_eq!(said, [&wanted[..], &["logout every session"]].concat());
    let who = acts.last().unwrap()["detail"]["who"].as_str().unwrap();
    assert_says(who, &format!("uid {}", postern_hw::unix::user()));
    assert_eq!(rig.facts("--kind halt").len(), 4);
}

#[test]
fn a_kill_works_while_the_file_is_broken_and_says_what_it_could_not_cancel() {
    let mut rig = NodeRig::with_order();
    rig.log_out();
    rig.configure("[[client]]", "[[client");
    rig.run("kill").fails(1, "the switch is on, but 1 orders are still open");
    assert_says(&rig.run("status").text(), "everything is killed");
    rig.configure("[[client\n", "[[client]]\n");
    rig.run("session logon").text();
    rig.order_in(1, "cancelled");
}

#[test]
fn a_client_cancels_its_own_orders_at_once_or_by_dying() {
    let mut rig = NodeRig::new(setup(""));
    rig.configure("id = 2\n", "id = 2\ncancel_after_ms = 0\n");
    rig.launch();
    rig.buy(1, 10, "20.00").text();
    let mut client = rig.client("strategy").unwrap();
    rest(&mut client, 3);
    let request = client.cancel_all(None).unwrap();
    let reports = [(); 4].map(|()| next_report(&mut client));
    let kinds = reports.each_ref().map(|it| it.kind);
    assert_eq!(kinds, [Kind::Cancelled, Kind::Cancelled, Kind::Cancelled, Kind::Done]);
    assert_eq!(reports[3].request, Some(request));
    rest(&mut client, 3);
    drop(client);
    wait_for("the cancels", || (rig.summary().open == 1).then_some(()));
    assert_eq!(rig.exchange(Query::OpenOrders).unwrap().orders().unwrap()[0].qty, 10);
}

#[test]
fn an_operator_cancels_a_clients_order_and_flattens_a_position_while_a_kill_is_on() {
    let mut rig = NodeRig::start("");
    rest(&mut rig.client("strategy").unwrap(), 2);
    rig.run("order cancel --client strategy --id 9").fails(1, "client strategy has no order 9");
    assert_says(&rig.run("order cancel --client strategy --id 1").text(), "cancelled");
    assert_eq!(rig.summary().open, 1);
    rig.run("order resolve --client strategy --id 2").fails(1, "its end is not in doubt");

    rig.buy(1, 10, "20.01").text();
    rig.order_in(1, "filled");
    rig.run("kill").text();
    let sell =
        |more| rig.run(&format!("order new --instrument DEMO --side sell --price 19.99 {more}"));
    sell("--qty 10").fails(1, "the kill switch is on");
    sell("--qty 11 --flatten").fails(1, "an order that flattens");
    sell("--qty 10 --flatten").text();
    let is_flat = || rig.run("positions --json").rows().iter().all(|it| it["position"] == 0);
    wait_for("the fill", || is_flat().then_some(()));
}
