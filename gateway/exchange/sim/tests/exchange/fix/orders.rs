//! What happens to orders on both venues.

use postern_api::{OrderType, Side};
use postern_sim::{Command, Fault, Rule};

use super::{BOTH, Firm, Venue, expect, logged_on};
use crate::cash::price;
use crate::rig::ScriptedMember;

#[test]
fn a_replace_renames_the_order_and_its_quantity_includes_fills() {
    for venue in BOTH {
        let mut rig = logged_on(venue, "");
        let ack = "150=0|39=0|37=1|11=1|55=ACME|54=1|38=10|44=20.00|59=0|14=0|151=10";
        expect(&rig.buy("ACME", 1, 0), &[ack]);
        rig.make(Command::Fill { order: 1, qty: Some(4) });
        expect(&rig.replace(2, 1, 7), &["150=5|39=1|11=2|41=1|38=7|44=19.50|14=4|151=3"]);
        expect(&rig.cancel(3, 2), &["150=4|39=4|11=3|41=2|151=0"]);
        assert_eq!((&*rig.ledger()[0].client_id, rig.find("2")), ("1", Some(1)));
        assert_eq!((rig.summary().arrivals, rig.broken_rules()), (3, vec![]));
    }
}

#[test]
fn losing_a_race_is_a_cancel_reject_and_no_violation() {
    let mut rig = logged_on(Venue::B3, "");
    rig.buy("ACME", 1, 0);
    rig.replace(2, 1, 9);
    expect(&rig.cancel(3, 1), &["35=9|11=3|41=1|37=1|39=0|434=1|102=2"]);
    rig.make(Command::Fill { order: 1, qty: Some(5) });
    expect(&rig.replace(4, 2, 5), &["35=9|39=1|434=2|102=0"]);
    rig.make(Command::Fill { order: 1, qty: None });
    expect(&rig.cancel(5, 2), &["35=9|39=2|102=0"]);
    expect(&rig.cancel(6, 99), &["35=9|37=NONE|39=8|102=1"]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn a_cl_ord_id_is_used_once_a_day_and_stays_taken_while_its_order_rests() {
    let mut rig = logged_on(Venue::B3, "");
    rig.buy("ACME", 1, 0);
    rig.buy("ACME", 2, 1);
    expect(&rig.buy("ACME", 1, 0), &["150=8|39=8|37=NONE|103=6|38=10|151=0"]);
    expect(&rig.make(Command::NewDay), &["150=C|11=1"]);
    rig.connect_to(0);
    rig.member.seq = 0;
    rig.logon("");
    expect(&rig.buy("ACME", 1, 0), &["150=0"]);
    expect(&rig.buy("ACME", 2, 0), &["150=8|103=6"]);
    expect(&rig.cancel(3, 2), &["150=4|59=1"]);
    assert_eq!(rig.broken_rules(), [Rule::ClientId; 2]);
}

#[test]
fn each_version_spells_fills_corrections_and_busts_its_own_way() {
    for (venue, [fill, correction, bust]) in [
        (Venue::B3, ["150=F|20=", "150=G", "150=H"]),
        (Venue::Connect, ["150=1|20=0", "150=1|20=2", "150=1|20=1"]),
    ] {
        let mut rig = logged_on(venue, "");
        rig.buy("ACME", 1, 0);
        let heard = rig.make(Command::Fill { order: 1, qty: Some(4) });
        expect(&heard, &[&format!("{fill}|17=1|32=4|31=20.00|14=4|151=6")]);
        let heard = rig.make(Command::Correct { trade: 1, qty: 3, price: price("19") });
        expect(&heard, &[&format!("{correction}|17=2|19=1|32=3|31=19.00|14=4")]);
        let heard = rig.make(Command::Bust { trade: 2 });
        expect(&heard, &[&format!("{bust}|17=1000000000002|19=2|32=3|14=4")]);
    }
}

#[test]
fn what_cannot_rest_expires() {
    let mut rig = logged_on(Venue::Connect, "");
    expect(&rig.buy("ACME", 1, 3), &["150=0|59=3", "150=C|39=C|151=0"]);
    expect(&rig.buy("ACME", 2, 4), &["150=0|59=4", "150=C"]);
}

#[test]
fn bad_terms_are_rejected() {
    let mut rig = logged_on(Venue::B3, "");
    expect(&rig.buy("NONE", 1, 0), &["150=8|103=1|55=NONE"]);
    expect(&rig.request("D", "11=2|54=1|38=1|40=2|44=20.001"), &["150=8|44=20.001"]);
    expect(&rig.request("D", "11=3|54=1|38=1|40=1"), &["150=8"]);
    assert_eq!(rig.broken_rules(), [Rule::Order; 2]);
}

#[test]
fn changes_can_be_announced_as_pending() {
    let mut rig = logged_on(Venue::B3, "");
    rig.inject(Fault::PendingFirst(true));
    rig.buy("ACME", 1, 0);
    expect(&rig.replace(2, 1, 9), &["150=E|39=E|11=2|41=1|38=10", "150=5|39=5|38=9"]);
    expect(&rig.cancel(3, 2), &["150=6|39=6|11=3|41=2", "150=4"]);
}

#[test]
fn a_reject_on_cue_uses_up_its_number_either_way() {
    let mut rig = logged_on(Venue::B3, "");
    for (id, consumed, reject) in [(1, true, "35=j|45=2|379=1|380=8"), (2, false, "35=3|45=3")] {
        rig.inject(Fault::RejectNext { code: 8, text: "busy".to_owned(), consumed });
        expect(&rig.buy("ACME", id, 0), &[&format!("{reject}|58=busy")]);
    }
    expect(&rig.buy("ACME", 3, 0), &["150=0|37=1"]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn somebody_else_can_enter_an_order_on_the_session() {
    let json =
        r#"{"enter":{"session":"entry","instrument":"BOLT","side":"sell","qty":3,"price":"20"}}"#;
    let (session, instrument) = (Firm::SESSION.to_owned(), "BOLT".to_owned());
    let enter =
        Command::Enter { session, instrument, side: Side::Sell, qty: 3, price: price("20") };
    assert_eq!(serde_json::from_str::<Command>(json).unwrap(), enter);
    for venue in BOTH {
        let mut rig = logged_on(venue, "");
        expect(&rig.make(enter.clone()), &["150=0|11=DESK-1|55=BOLT|54=2|38=3"]);
        assert_eq!(rig.summary().arrivals, 0);
    }
}

#[test]
fn a_stop_is_echoed_whole_and_each_venue_tells_of_its_trigger_in_its_own_way() {
    for (venue, waiting, triggered) in
        [(Venue::B3, "636=N|35001=20.10", "150=0|636=Y"), (Venue::Connect, "636=|35001=", "150=L")]
    {
        let mut rig = logged_on(venue, "");
        let terms = "54=1|38=5|40=3|99=20.00|59=6|432=20260102|111=2|1=42";
        let ack = rig.request("D", &format!("11=1|{terms}"));
        expect(&ack, &[&format!("150=0|{terms}|44=|{waiting}")]);
        expect(&rig.request("G", &format!("11=2|41=1|{terms}")), &["150=5"]);
        rig.buy("ACME", 3, 0);
        let heard = rig.request("D", "11=4|54=2|38=10|40=1");
        let trigger = format!("11=2|{triggered}");
        expect(&heard, &["150=0|40=1|44=", "11=3|32=10", "11=4|31=20.00", &trigger]);
        let order = rig.ledger().remove(0);
        assert_eq!(order.order_type, OrderType::Stop);
        assert_eq!(order.price, price("0"));
        assert_eq!(order.stop, price("20"));
        assert_eq!(order.display, 2);
        assert_eq!(order.expiry, "2026-01-02".parse().ok());
        assert_eq!(&*order.account, "42");
        assert_eq!(rig.broken_rules(), []);
    }
}

#[test]
fn a_tag_that_the_terms_require_or_forbid_is_named_in_a_reject() {
    let mut rig = logged_on(Venue::Connect, "");
    for (terms, reject) in [
        ("40=1|44=20", "371=44|373=5"),
        ("40=4|44=20", "371=99|373=1"),
        ("40=2|44=20|99=20", "371=99|373=5"),
        ("40=2|44=20|59=6", "371=432|373=1"),
        ("40=2|44=20|59=6|432=20260230", "371=432|373=6"),
    ] {
        expect(&rig.request("D", &format!("11=1|54=1|38=5|{terms}")), &[&format!("35=3|{reject}")]);
    }
}

#[test]
fn a_minimum_quantity_is_honoured_and_repeated_on_an_immediate_order() {
    for venue in BOTH {
        let mut rig = logged_on(venue, "");
        rig.buy("ACME", 1, 0);
        let mut sell = |more| rig.request("D", &format!("54=2|38=20|40=2|44=20|{more}"));
        expect(&sell("11=2|59=0|110=5"), &["150=8|110=5"]);
        expect(&sell("11=3|59=3|110=11"), &["150=0|110=11", "150=C|14=0|110=11"]);
        expect(&sell("11=4|59=3|110=10"), &["150=0", "11=1|110=", "32=10|110=10", "150=C|14=10"]);
        assert_eq!(rig.ledger()[3].min_qty, 10);
    }
}
