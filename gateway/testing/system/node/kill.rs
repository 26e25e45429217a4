//! The kill switch, and what else cancels orders in bulk.

use std::time::Duration;

use postern_client::{Cause, Client, Kind, Price, Side, Terms};
use postern_sim::Query;
use postern_testkit::wait_for;
use serde_json::json;

use crate::desk::{Desk, setup};
use crate::shell::{assert_has, assert_says};

const PATIENCE: Duration = Duration::from_secs(30);

/// Rests so many orders.
fn rest(client: &mut Client, count: u64) {
    let mut accepted = 0;
    for n in 0..count {
        let price = Price::from_nanos(19_000_000_000 + (n % 90) as i64 * 10_000_000);
        client.send(Terms::limit("DEMO".parse().unwrap(), Side::Buy, 1, price)).unwrap();
        while client.unanswered() > if n + 1 < count { 500 } else { 0 } {
            let report = client.wait(PATIENCE).unwrap().unwrap();
            assert_eq!(report.kind, Kind::Accepted, "{report:?}");
            accepted += 1;
        }
    }
    assert_eq!(accepted, count);
}

/// The exchange ends the logon at the first message beyond a little more than the gateway's throttle.
fn throttled() -> Desk {
    let mut setup = setup("max_request_age_ms = 20000");
    setup.venue.session_toml = "orders_per_second = 30000\ncancels_per_second = 15000".into();
    setup.venue.sim_session_toml =
        "order_throttle = { window_ms = 500, reject = 31000, terminate = 31000 }\n\
         cancel_throttle = { window_ms = 500, reject = 15500, terminate = 15500 }"
            .into();
    Desk::open_with(setup)
}

#[test]
fn a_kill_leaves_none_of_100_000_orders_within_the_throttle_and_lasts_until_resume() {
    // Everything goes by the venue's mass cancel, and a client's orders one by one.
    for scope in ["", "--client strategy"] {
        let mut desk = throttled();
        rest(&mut desk.client("strategy").unwrap(), 100_000);
        assert_eq!(desk.summary().open, 100_000);
        assert_says(&desk.run(&format!("kill {scope}")).text(), "is killed");
        let summary = desk.summary();
        assert_eq!((summary.open, summary.violations, desk.connections()), (0, 0, 1));

        desk.restart();
        let mut client = desk.client("strategy").unwrap();
        client.send(Terms::market("DEMO".parse().unwrap(), Side::Buy, 1)).unwrap();
        assert_eq!(client.wait(PATIENCE).unwrap().unwrap().reason.unwrap().cause, Cause::Killed);
        assert_eq!(desk.run(&format!("resume {scope}")).text(), "no kill switch is on\n");
        rest(&mut client, 1);
    }
}

#[test]
fn each_switch_is_shown_reset_by_itself_and_journalled_with_who_threw_it() {
    let mut desk = Desk::open("");
    desk.buy(1, 10, "20.00").text();
    for unknown in ["--session", "--client", "--instrument", "--account"] {
        desk.run(&format!("kill {unknown} nope")).fails(1, "is named \"nope\"");
    }
    desk.run("kill --instrument DEMO").text();
    assert_has(
        &desk.orders()[0],
        json!({ "state": "cancelled", "reason": "the kill switch is on" }),
    );
    desk.run("kill").text();
    assert_says(&desk.run("status").text(), "everything is killed\ninstrument DEMO is killed");
    assert_eq!(desk.run("resume").text(), "instrument DEMO is killed\n");
    desk.buy(2, 10, "20.00").fails(1, "the kill switch is on");
    desk.run("resume --instrument DEMO").text();
    desk.run("session logout").text();

    let acts = desk.facts("--kind act");
    let by_us =
        |act: &&serde_json::Value| act["detail"]["who"].as_str().unwrap().contains(", pid ");
    let said: Vec<_> = acts.iter().filter(by_us).map(|act| act["detail"]["what"].clone()).collect();
    let wanted =
        ["kill instrument DEMO", "kill everything", "resume everything", "resume instrument DEMO"];
    assert_eq!(said, [&wanted[..], &["logout every session"]].concat());
    assert_says(
        acts.last().unwrap()["detail"]["who"].as_str().unwrap(),
        &format!("uid {}", postern_hw::unix::user()),
    );
    assert_eq!(desk.facts("--kind halt").len(), 4);
}

#[test]
fn a_kill_works_while_the_file_is_broken_and_says_what_it_could_not_cancel() {
    let mut desk = Desk::open("");
    desk.buy(1, 10, "20.00").text();
    desk.run("session logout").text();
    desk.session_in("logged-out");
    desk.edit("gateway.toml", "[[client]]", "[[client").unwrap();
    desk.run("kill").fails(1, "the switch is on, but 1 orders are still open");
    assert_says(&desk.run("status").text(), "everything is killed");
    desk.edit("gateway.toml", "[[client\n", "[[client]]\n").unwrap();
    desk.run("session logon").text();
    desk.order_in(1, "cancelled");
}

#[test]
fn a_client_cancels_its_own_orders_at_once_or_by_dying() {
    let mut desk = Desk::written(setup(""));
    desk.edit("gateway.toml", "id = 2\n", "id = 2\ncancel_after_ms = 0\n").unwrap();
    desk.start_sim().unwrap();
    desk.restart();
    desk.buy(1, 10, "20.00").text();
    let mut client = desk.client("strategy").unwrap();
    rest(&mut client, 3);
    let request = client.cancel_all(None).unwrap();
    let reports = [(); 4].map(|()| client.wait(PATIENCE).unwrap().unwrap());
    assert_eq!(
        reports.each_ref().map(|it| it.kind),
        [Kind::Cancelled, Kind::Cancelled, Kind::Cancelled, Kind::Done]
    );
    assert_eq!(reports[3].request, Some(request));
    rest(&mut client, 3);
    drop(client);
    wait_for("the cancels", || (desk.summary().open == 1).then_some(()));
    assert_eq!(desk.exchange(Query::OpenOrders).unwrap().orders().unwrap()[0].qty, 10);
}

#[test]
fn an_operator_cancels_a_clients_order_and_flattens_a_position_while_a_kill_is_on() {
    let mut desk = Desk::open("");
    rest(&mut desk.client("strategy").unwrap(), 2);
    desk.run("order cancel --client strategy --id 9").fails(1, "client strategy has no order 9");
    assert_says(&desk.run("order cancel --client strategy --id 1").text(), "cancelled");
    assert_eq!(desk.summary().open, 1);
    desk.run("order resolve --client strategy --id 2").fails(1, "its end is not in doubt");

    desk.buy(1, 10, "20.01").text();
    desk.order_in(1, "filled");
    desk.run("kill").text();
    let sell =
        |more| desk.run(&format!("order new --instrument DEMO --side sell --price 19.99 {more}"));
    sell("--qty 10").fails(1, "the kill switch is on");
    sell("--qty 11 --flatten").fails(1, "an order that flattens");
    sell("--qty 10 --flatten").text();
    let is_flat = || desk.run("positions --json").rows().iter().all(|it| it["position"] == 0);
    wait_for("the fill", || is_flat().then_some(()));
}
