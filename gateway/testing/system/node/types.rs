//! Order types, from the command line to the exchange and back through the journal.

use postern_api::OrderType;
use postern_sim::Query;
use postern_venues::Protocol;
use serde_json::json;

use crate::desk::{Desk, setup_for};
use crate::shell::{Ran, assert_has};

fn buy(desk: &Desk, flags: &str) -> Ran {
    desk.run(&format!("order new --json --instrument DEMO --side buy --qty 100 {flags}"))
}

#[test]
fn each_type_reaches_the_exchange_and_outlasts_a_restart() {
    for protocol in [Protocol::Ilink3, Protocol::B3Fix, Protocol::CcgConnect] {
        let mut desk = Desk::open_with(setup_for(protocol, ""));
        buy(&desk, "--id 1 --type market").text();
        desk.order_in(1, "filled");
        buy(&desk, "--id 2 --type stop --stop 20.50").text();
        buy(&desk, "--id 3 --type stop-limit --stop 20.50 --price 20.60").text();
        buy(&desk, "--id 4 --price 19.50 --display 20 --expiry 2099-01-02").text();
        desk.restart();
        desk.run("order replace --id 2 --qty 90").text();
        desk.run("order replace --id 4 --price 19.60").text();
        let orders = desk.orders();
        assert_has(
            &orders[1],
            json!({ "type": "stop", "stop": "20.50", "price": "0.00", "qty": 90 }),
        );
        assert_has(&orders[3], json!({ "tif": "gtd", "expiry": "2099-01-02", "display": 20 }));
        let ledger = desk.exchange(Query::Ledger).unwrap().orders().unwrap();
        let kinds: Vec<_> = ledger.iter().map(|record| record.order_type).collect();
        assert_eq!(
            kinds,
            [OrderType::Market, OrderType::Stop, OrderType::StopLimit, OrderType::Limit]
        );
        desk.run("kill").text();
        let summary = desk.summary();
        assert_eq!((summary.open, summary.violations), (0, 0), "{protocol}");
    }
}

#[test]
fn terms_that_cannot_be_are_refused_with_the_cause_and_not_sent() {
    let mut desk = Desk::open_with(setup_for(Protocol::Twime, ""));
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
        buy(&desk, flags).fails(code, cause);
    }
    assert_eq!(desk.summary().arrivals, 0);
}
