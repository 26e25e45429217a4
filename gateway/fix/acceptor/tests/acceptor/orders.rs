//! What requests and reports come to.

use postern_api::session::{MILLISECOND, SECOND};
use postern_api::{Action, Cause, Kind, OrderState, Report, RequestId};
use postern_fix_acceptor::Identities;

use crate::world::{World, buy, cancel, replace};

#[test]
fn a_repeated_cl_ord_id_is_never_a_second_request() {
    let mut world = World::new();
    let again = buy("a").replace("35=D", "35=D|97=Y");
    [buy("a"), again.clone()].iter().for_each(|it| world.oms.send(it));
    world.expect(&["150=0"]);
    [again, buy("a"), cancel("a", "a")].iter().for_each(|it| world.trade(it));
    world.expect(&["150=I|39=0", "150=8|39=0|103=6|151=3", "35=9|39=0|102=6"]);
    assert_eq!(world.node.sent.len(), 1);
}

#[test]
fn what_the_gateway_cannot_do_exactly_is_refused() {
    let mut world = World::new();
    for (old, new, answer) in [
        ("40=2", "40=K", "150=8|103=11|58=OrdType (40) must be 1, 2, 3 or 4"),
        ("44=20", "44=20|59=7", "150=8|58=TimeInForce (59) must be 0, 1, 3, 4 or 6"),
        ("44=20", "44=20|18=G", "150=8|58=ExecInst (18) is not supported"),
        ("44=20", "44=20|110=1", "150=8|58=only an ioc or fok order has a minimum quantity"),
        ("44=20", "44=20|59=3|110=4", "150=8|58=its minimum is more than its quantity"),
        ("44=20", "44=20|110=4294967296", "150=8|58=MinQty (110) must be at most 4294967295"),
        ("44=20", "44=20|110=x", "35=3|371=110|373=6"),
        ("44=20", "44=20|1028=1", "35=3|371=1028|373=6"),
        ("44=20", "44=20|111=0", "150=8|58=MaxFloor (111) must be from 1 to 4294967295"),
        ("44=20", "44=20|111=4", "150=8|58=it would display more than its quantity"),
        ("40=2", "40=1", "150=8|58=a market or stop order has no price"),
        ("44=20", "44=20|99=19", "150=8|58=only a stop or stop-limit order has a stop"),
        (
            "44=20",
            "44=20|59=1|432=20270319",
            "150=8|58=a gtd order has an expiry, and no other has",
        ),
        ("44=20", "44=20|1=THIRTEEN-LONG", "150=8|103=15"),
        ("40=2", "40=4", "35=3|371=99|373=1"),
        ("44=20", "44=20|59=6", "35=3|371=432|373=1"),
        ("44=20", "44=20|59=6|432=20270230", "35=3|371=432|373=6"),
        ("54=1", "54=5", "150=8|54=5|58=Side (54) must be 1 or 2"),
        ("DEMO", "A-NAME-OF-MORE-THAN-24-LETTERS", "150=8|103=1"),
        ("54=1", "54=x", "35=3|371=54|373=5"),
        ("38=3", "38=1.5", "35=3|371=38|373=6"),
        ("44=20", "44=0.0000000001", "35=3|371=44|373=6"),
        ("|44=20", "", "35=3|371=44|373=1"),
        ("35=D", "35=E", "35=j|372=E|380=3"),
    ] {
        world.trade(&buy("a").replace(old, new));
        world.expect(&[answer]);
    }
    world.trade(&buy("a"));
    world.trade(&replace("b", "a").replace("54=1", "54=2"));
    world.expect(&["150=0", "35=9|434=2|58=only OrderQty and Price can be replaced"]);
    assert_eq!(world.node.sent.len(), 1);
}

#[test]
fn an_order_keeps_its_cl_ord_id_while_a_replace_is_pending() {
    let mut world = World::with_order("a");
    world.oms.send(&replace("b", "a"));
    world.work();
    let mut pending = Report::new(Kind::ChangePending, world.node.orders[&RequestId(1)]);
    pending.request = Some(world.acceptor.requests()[0].id);
    world.node.report(pending, true);
    world.node.fill();
    world.settle();
    world.node.fill();
    let (pending, replaced) = ("150=E|39=E|11=b|41=a", "150=5|39=1|11=b|41=a");
    world.expect(&["150=0", pending, "150=F|11=a|41=", replaced, "150=F|11=b|6=20.5"]);
}

#[test]
fn an_order_in_an_unknown_state_does_not_look_dead() {
    let mut world = World::with_order("a");
    let mut order = world.node.orders[&RequestId(1)];
    order.state = OrderState::Unknown;
    order.leaves = 0;
    let mut report = Report::new(Kind::Cancelled, order);
    report.reason = Some(Cause::Forgotten.into());
    world.node.report(report, false);
    let told = world.expect(&["150=0", "150=9|39=9|151=3"]);
    assert!(told[1][&58].starts_with("STATE UNKNOWN") && told[1][&58].ends_with("by hand"));
}

#[test]
fn a_drop_copy_is_not_passed_on() {
    let mut world = World::with_order("a");
    let mut copy = Report::new(Kind::Accepted, world.node.orders[&RequestId(1)]);
    copy.copy_of = Some(2);
    world.node.report(copy, false);
    world.expect(&["150=0"]);
}

#[test]
fn a_full_table_of_cl_ord_ids_still_takes_cancels() {
    let mut world = World::new();
    (0..1000).for_each(|name| world.oms.send(&buy(&name.to_string())));
    world.expect(&["150=0"; 1000]);
    [buy("more"), cancel("less", "0")].iter().for_each(|it| world.trade(it));
    world.expect(&["150=8|103=3", "150=4"]);
}

#[test]
fn every_type_of_order_is_passed_on_and_echoed_and_outlives_a_crash() {
    for (terms, absent) in [
        ("40=1|59=3", "44=|99=|432=|111=|110=|1="),
        ("40=2|44=20|59=3|110=2", "111="),
        ("40=3|99=21", "44="),
        ("40=4|44=22|99=21|59=6|432=20270319|111=2|1=HEDGE", "41="),
    ] {
        let mut world = World::new();
        world.trade(&buy("a").replace("40=2|44=20", terms));
        world.expect(&[&format!("150=0|{terms}|{absent}")]);
        world.crash(world.node.journal.len());
        world.log_on();
        world.trade(&replace("b", "a").replace("40=2|44=21", terms));
        world.expect(&[&format!("150=5|{terms}")]);
        let Action::Replace { price, .. } = world.node.sent[1].action else { panic!("no replace") };
        assert_eq!(price.is_some(), terms.contains("44="));
    }
}

#[test]
fn a_replace_may_leave_out_the_account_but_not_change_it() {
    let mut world = World::new();
    world.node.default_account = "MAIN".parse().unwrap();
    world.trade(&buy("a"));
    world.trade(&replace("b", "a"));
    world.trade(&format!("{}|1=MAIN", replace("c", "b")));
    world.trade(&format!("{}|1=OTHER", replace("d", "c")));
    world.expect(&["150=0|1=MAIN", "150=5|1=MAIN", "150=5|11=c", "35=9|11=d"]);
}

#[test]
fn a_cancel_of_the_gateways_own_is_unsolicited_and_says_why() {
    let mut world = World::with_order("a");
    let mut order = world.node.orders[&RequestId(1)];
    for kind in [Kind::ChangePending, Kind::ChangeRejected, Kind::Cancelled] {
        if kind == Kind::Cancelled {
            order.state = OrderState::Cancelled;
            order.leaves = 0;
        }
        let mut report = Report::new(kind, order);
        report.request = Some(RequestId::gateways(0, Cause::Killed));
        world.node.report(report, true);
    }
    world.expect(&["150=0", "150=4|39=4|11=a|41=|58=the kill switch is on"]);
}

#[test]
fn a_pending_cancel_on_disconnect_is_unsolicited_and_so_is_its_withdrawal() {
    let mut world = World::with_order("a");
    let order = world.node.orders[&RequestId(1)];
    for kind in [Kind::ChangePending, Kind::ChangeRejected] {
        world.node.report(Report::new(kind, order), true);
    }
    world.expect(&["150=0", "150=6|39=6|11=a|41=", "150=I|39=0|11=a|41="]);
}

#[test]
fn a_tag_that_contradicts_the_instrument_rejects_the_order() {
    let mut world = World::new();
    let known = vec![(48, "1".into()), (200, "202703".into())];
    let identities = Identities([("DEMO".parse().unwrap(), known)].into());
    world.acceptor.set_identities(identities.into());
    for (name, tags, answer) in [
        ("a", "48=777|167=OPT", "150=8"),
        ("b", "167=OPT", "150=8"),
        ("c", "200=202706", "150=8"),
        ("d", "202=100", "150=8"),
        ("e", "48=1|167=FUT|200=202703|15=USD", "150=0"),
    ] {
        world.trade(&format!("{}|{tags}", buy(name)));
        world.expect(&[answer]);
    }
    assert_eq!(world.node.sent.len(), 1);
}

#[test]
fn time_in_tcp_counts_towards_a_requests_age() {
    let mut world = World::new();
    world.oms.send(&buy("held up"));
    world.pass(8 * SECOND);
    world.settle();
    let request = world.node.sent[0];
    let waited = request.sent_at.map_or(0, |at| world.now().mono.saturating_sub(at));
    let age = waited + u64::from(request.retry_age_ms.unwrap_or(0)) * MILLISECOND;
    assert!(age > 7 * SECOND, "{request:?}");
}
