//! Order types, from the command line to the exchange and back through the journal.

use postern_api::OrderType::{Limit, Market, Stop, StopLimit};

use crate::support::*;

fn buy(rig: &NodeRig, flags: &str) -> Ran {
    rig.run(&format!("order new --json --instrument DEMO --side buy --qty 100 {flags}"))
}

#[test]
fn each_type_reaches_the_exchange_and_outlasts_a_restart() {
    for protocol in [Protocol::Ilink3, Protocol::B3Fix, Protocol::CcgConnect] {
        let mut rig = NodeRig::start_with(setup_for(protocol, ""));
        buy(&rig, "--id 1 --type market").text();
        rig.order_in(1, "filled");
        buy(&rig, "--id 2 --type stop --stop 20.50").text();
        buy(&rig, "--id 3 --type stop-limit --stop 20.50 --price 20.60").text();
        buy(&rig, "--id 4 --price 19.50 --display 20 --expiry 2099-01-02").text();
        rig.restart();
        rig.run("order replace --id 2 --qty 90").text();
        rig.run("order replace --id 4 --price 19.60").text();
        let orders = rig.orders();
        assert_has(&orders[1], json!({ "type": "stop", "stop": "20.50" }));
        assert_has(&orders[1], json!({ "price": "0.00", "qty": 90 }));
        assert_has(&orders[3], json!({ "tif": "gtd", "expiry": "2099-01-02", "display": 20 }));
        let ledger = rig.ledger().unwrap();
        let kinds: Vec<_> = ledger.iter().map(|record| record.order_type).collect();
        assert_eq!(kinds, [Market, Stop, StopLimit, Limit]);
        rig.run("kill").text();
        let summary = rig.summary();
        assert_eq!((summary.open, summary.violations), (0, 0), "{protocol}");
    }
}

#[test]
fn terms_that_cannot_be_are_refused_with_the_cause_and_not_sent() {
    let mut rig = NodeRig::start_with(setup_for(Protocol::Twime, ""));
    for (flags, code, cause) in [
        ("", 2, "--price"),
        ("--type market --price 20", 2, "a market order takes no --price"),
        ("--type stop", 2, "a stop order needs --stop"),
        ("--price 20 --expiry 2027-02-30", 2, "is not a date"),
        ("--price 20 --tif gtd", 1, "a gtd order has an expiry"),
        ("--price 20 --expiry 2001-01-02", 1, "its expiry is past"),
        ("--price 20 --display 101", 1, "more than its quantity"),
        ("--price 20 --tif ioc --min-qty 0", 2, "--min-qty"),
        ("--price 20 --tif ioc --min-qty 101", 1, "its minimum is more than its quantity"),
        ("--price 20 --min-qty 10", 1, "only an ioc or fok order has a minimum quantity"),
        ("--price 20 --operator TWENTY-ONE-CHARACTERS", 2, "1 to 20 printable"),
        ("--price 20 --location US,ILL", 2, "1 to 5 printable"),
        ("--price 20 --account OTHER", 1, "the account is not among its accounts"),
        ("--type stop --stop 23", 1, "max_distance is 2.00"),
        ("--type stop --stop 21", 1, "the venue has no such type of order"),
    ] {
        buy(&rig, flags).fails(code, cause);
    }
    assert_eq!(rig.summary().arrivals, 0);
}
