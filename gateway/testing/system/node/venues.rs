//! The same commands on every venue, and what each venue cannot do.

use postern_venues::Protocol::{B3Fix, CcgBinary, CcgConnect, Twime};

use crate::setups::{start, stop};
use crate::support::*;

/// The names of the messages among `facts`.
pub fn messages(facts: &[Value]) -> Vec<&str> {
    facts.iter().filter_map(|fact| fact["detail"]["name"].as_str()).collect()
}

/// From `init` to the journal, with nothing but commands. Returns the messages of the order that
/// was replaced and then cancelled.
fn trade_by_hand(protocol: Protocol) -> String {
    let parent = tempfile::tempdir().unwrap();
    let processes = start(parent.path(), "one", protocol);
    let run = |line: &str| postern(parent.path(), &format!("{line} --json -c one/gateway.toml"));
    let new = "order new --instrument DEMO";
    run(&format!("{new} --side sell --qty 30 --price 19.99 --id 1")).text();
    let open = run(&format!("{new} --side buy --qty 10 --price 19.90 --id 2")).row();
    assert_has(&open, json!({ "id": 2, "state": "open", "qty": 10, "price": "19.90" }));
    assert_has(&run("order replace --id 2 --qty 20").row(), json!({ "qty": 20, "price": "19.90" }));
    let replaced = run("order replace --id 2 --price 19.95").row();
    assert_has(&replaced, json!({ "id": 2, "state": "open", "qty": 20, "price": "19.95" }));
    assert_has(&run("order cancel --id 2").row(), json!({ "id": 2, "state": "cancelled" }));
    let [filled, cancelled] = run("order list").rows().try_into().unwrap();
    assert_has(&filled, json!({ "id": 1, "side": "sell", "state": "filled", "filled": 30 }));
    assert_has(&cancelled, json!({ "id": 2, "state": "cancelled", "qty": 20, "filled": 0 }));
    assert_eq!(run("positions").row(), json!({ "instrument": "DEMO", "position": -30 }));
    stop(processes);
    messages(&run("journal dump --order 2").rows()).join(" ")
}

#[test]
fn each_venue_trades_from_init_to_the_journal() {
    let (new, cancel) = ("NewOrderSingle ExecutionReport", "OrderCancelRequest ExecutionReport");
    let ccg_cancel = "CancelRequest CancelAck Killed";
    for (protocol, new, replace, cancel) in [
        (Twime, new, "OrderReplaceRequest ExecutionReport", cancel),
        (CcgBinary, "NewOrder Ack", "CancelReplace ReplaceAck Replaced", ccg_cancel),
        (B3Fix, new, "OrderCancelReplaceRequest ExecutionReport", cancel),
        (CcgConnect, new, "OrderCancelReplaceRequest ExecutionReport", cancel),
    ] {
        let expected = format!("{new} {replace} {replace} {cancel}");
        assert_eq!(trade_by_hand(protocol), expected, "{protocol}");
    }
}

#[track_caller]
fn assert_refuses_gtc_and_reconcile(rig: &NodeRig) {
    let lasting = "order new --instrument DEMO --side buy --qty 1 --price 20.00 --tif gtc";
    rig.run(lasting).fails(1, "the venue has no such time in force");
    rig.run("session reconcile").fails(1, "its protocol has no status request");
}

#[test]
fn what_twime_cannot_express_is_refused_and_not_sent() {
    let mut rig = NodeRig::start_with(setup_for(Twime, ""));
    rig.buy(1, 10, "20.00").text();
    rig.instruct(Command::FillMany { count: 1 });
    wait_for("the fill", || (rig.orders()[0]["filled"] == 1).then_some(()));
    let refused = rig.run("order replace --id 1 --qty 20");
    refused.fails(1, "the venue does not replace an order that has traded");
    assert_refuses_gtc_and_reconcile(&rig);
    assert_has(&rig.order_in(1, "open"), json!({ "qty": 10, "filled": 1 }));
    assert_eq!(rig.summary().arrivals, 1);
}

#[test]
fn what_ccg_binary_cannot_express_is_refused_and_not_sent() {
    let mut rig = NodeRig::new(setup_for(CcgBinary, ""));
    for (old, new) in [
        ("tick = \"0.01\"", "tick = \"0.000000001\""),
        ("max_qty = 1000", "max_qty = 3000000000"),
        ("\"25000\"", "\"9000000000\""),
        ("max_long = 10000000", "max_long = 3000000000"),
        ("\"2.00\"", "\"20.00\""),
    ] {
        rig.configure(old, new);
    }
    rig.launch();
    rig.buy(1, 10, "20.00").text();
    let (price, quantity) = ("cannot hold the price exactly", "no quantity above 2147483647");
    rig.buy(2, 10, "20.000000001").fails(1, price);
    rig.buy(3, 1 << 31, "1.00").fails(1, quantity);
    rig.run("order replace --id 1 --price 20.000000001").fails(1, price);
    rig.run("order replace --id 1 --qty 2147483648 --price 1").fails(1, quantity);
    assert_refuses_gtc_and_reconcile(&rig);
    assert_has(&rig.order_in(1, "open"), json!({ "qty": 10, "price": "20.00" }));
    assert_eq!(rig.summary().arrivals, 1);
}

#[test]
fn cancel_all_succeeds_only_once_the_orders_are_gone() {
    for protocol in Protocol::ALL {
        let mut rig = NodeRig::start_with(setup_for(protocol, ""));
        rig.buy(1, 10, "20.00").text();
        rig.inject(Fault::RefuseMassRequests(true)).unwrap();
        rig.run("order cancel-all").text();
        assert_eq!((rig.summary().open, rig.summary().violations), (0, 0), "{protocol}");
    }
    let mut rig = NodeRig::with_order();
    rig.inject(Fault::HaltReading(true)).unwrap();
    rig.run("order cancel-all").fails(1, "1 orders are still open");
}

#[test]
fn twime_and_b3_cancel_every_order_with_one_message() {
    cancels_all_with(Twime, "OrderMassCancelRequest", "ExecType", "Cancel");
    cancels_all_with(B3Fix, "OrderMassActionRequest", "150", "4");
}

fn cancels_all_with(protocol: Protocol, request: &str, field: &str, cancelled: &str) {
    let mut rig = NodeRig::start_with(setup_for(protocol, ""));
    for id in [1, 2] {
        rig.buy(id, 10, "20.00").text();
    }
    rig.run("order replace --id 2 --qty 5").text();
    rig.run("order cancel-all").text();
    for id in [1, 2] {
        let order = rig.order_in(id, "cancelled");
        assert_says(order["reason"].as_str().unwrap(), "an operator cancelled every order");
        let received = rig.facts(&format!("--order {id} --kind received"));
        assert_eq!(received.last().unwrap()["detail"]["fields"][field], cancelled);
    }
    let sent = rig.facts("--kind sent");
    let is_cancel = |name: &&str| name.contains("Mass") || name.ends_with("CancelRequest");
    assert_eq!(messages(&sent).into_iter().filter(is_cancel).collect::<Vec<_>>(), [request]);
    assert_eq!((rig.summary().open, rig.summary().violations), (0, 0));
}

#[test]
fn a_resend_names_its_first_and_last_message_and_books_nothing_twice() {
    for protocol in Protocol::ALL {
        let first = u64::from(protocol != Twime);
        let mut rig = NodeRig::start_with(setup_for(protocol, ""));
        for id in 1..=4 {
            rig.buy(id, 100, "20.01").text();
        }
        rig.buy(5, 10, "20.00").text();
        rig.run("order replace --id 5 --qty 20").text();
        let state = |rig: &mut NodeRig| {
            (rig.orders(), rig.run("positions").text(), rig.facts("--kind report,trade"))
        };
        let before = state(&mut rig);
        let query = Query::Session { session: protocol.to_string() };
        let last = rig.exchange(query).unwrap().session().unwrap().logon.next_outbound - 1;

        // On FIX, one gap fill stands for the Logon and the Heartbeat after it.
        let count = last + 1 - first - u64::from(protocol.is_fix());
        let all = json!({ "first": first, "last": last, "messages": count });
        assert_has(&rig.run("session resend --json").row(), all);
        rig.session_in("ready");
        let tail = rig.run(&format!("session resend --from {}", last - 1)).text();
        assert_says(&tail, &format!("{protocol}: 2 messages, from {} to {last}", last - 1));
        rig.session_in("ready");
        let some = rig.run("session resend --json --from 2 --count 3");
        match protocol {
            CcgBinary => drop(some.fails(1, "takes no count")),
            _ => assert_has(&some.row(), json!({ "first": 2, "last": 4, "messages": 3 })),
        }
        assert_eq!(state(&mut rig), before, "{protocol}");
        assert_eq!(rig.summary().violations, 0, "{protocol}");
        rig.run("order cancel --id 5").text();
    }
}
