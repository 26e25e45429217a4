//! A subscriber to a drop copy, while it and the nodes come and go.

use std::collections::BTreeMap;
use std::time::Duration;

use postern_api::session::ClOrdId;
use postern_api::{Kind, OrderState, Report};
use postern_client::Client;
use postern_sim::OrderRecord;

use crate::support::*;

const SUBSCRIBER: &str = "[[client]]\nname = \"risk\"\nid = 3\ndrop_copies = [\"drop-copy\"]\n";

/// By ClOrdID: how often it was accepted, how much was filled, and how often it was cancelled.
type Totals = BTreeMap<String, [u64; 3]>;

fn copied(copies: &[Report]) -> Totals {
    let mut totals = Totals::new();
    let mut names = BTreeMap::new();
    for copy in copies.iter().filter(|copy| copy.kind != Kind::ChangeRejected) {
        // A copy may come before order entry has told the gateway which order it is about.
        let cl_ord_id = || ClOrdId::new(copy.copy_of.unwrap(), copy.order.id).0.to_string();
        let name = names.entry(copy.order.venue_id).or_insert_with(cl_ord_id);
        let [accepted, filled, cancelled] = totals.entry(name.clone()).or_default();
        *accepted += u64::from(copy.kind == Kind::Accepted);
        *filled += copy.trade.map_or(0, |trade| trade.qty.unsigned_abs());
        *cancelled += u64::from(copy.kind == Kind::Cancelled);
    }
    totals
}

fn booked(ledger: Vec<OrderRecord>) -> Totals {
    let total = |it: OrderRecord| {
        (it.client_id, [1, it.filled, (it.state == OrderState::Cancelled).into()])
    };
    ledger.into_iter().map(total).collect()
}

fn read_some(risk: &mut Client, tally: &mut Tally) {
    let goal = tally.copies.len() + 100;
    while tally.copies.len() < goal {
        tally.take(&risk.wait(Duration::from_secs(30)).unwrap().expect("a copy")).unwrap();
    }
}

fn gets_each_report_once(protocol: Protocol) {
    let mut setup = setup_for(protocol);
    setup.others = vec![setup.venue.drop_copy().unwrap()];
    setup.node_toml = [SUBSCRIBER; 2].map(String::from);
    let mut rig = Rig::start(POSTERN, setup).unwrap();
    let (mut risk, mut tally) = (rig.client("risk").unwrap(), Tally::default());
    let mut load = load(&rig);
    read_some(&mut risk, &mut tally);

    let cursor = risk.cursor().clone();
    drop(risk);
    load.wait_for_flow();
    let mut risk = rig.options("risk").resume(cursor).connect().unwrap();
    tally.read(&mut risk, Duration::ZERO).unwrap();
    let dead = kill_primary(&mut rig, &mut load);
    read_some(&mut risk, &mut tally);
    rig.start_node(1 - dead).unwrap();
    load.wait_for_flow();
    load.settle(&mut rig);

    let booked = booked(rig.ledger().unwrap());
    let agreed = until("the copies to agree with the exchange", || {
        tally.read(&mut risk, Duration::from_millis(50))?;
        Ok((copied(&tally.copies) == booked).then_some(()))
    });
    let copied = copied(&tally.copies);
    let odd = booked.iter().find(|(name, totals)| copied.get(*name) != Some(totals));
    assert!(agreed.is_ok(), "{agreed:?}: {odd:?}, {:?}", odd.map(|odd| copied.get(odd.0)));
    let numbers = tally.copies.iter().map(|copy| copy.origin.unwrap().number);
    assert!(numbers.is_sorted_by(|earlier, later| earlier < later));
    on_node(&rig, 1 - dead, "reconcile").text();

    let mut non_subscriber = rig.options("cli").replay().connect().unwrap();
    wait_for("its replay to end", || {
        assert!(non_subscriber.poll().unwrap().is_none(), "a non-subscriber has a report");
        non_subscriber.is_attached().then_some(())
    });
}

#[test]
fn a_subscriber_gets_each_report_once_across_restarts_and_a_takeover() {
    gets_each_report_once(Protocol::B3Fix);
    gets_each_report_once(Protocol::CcgConnect);
}
