//! What CCG on Connect adds to FIX. Its own tags are settings.

use postern_venues::Protocol::CcgConnect;
use postern_venues::{MassScope, Outbound};

use crate::harness::{Harness, PASSWORD, cl_ord_id};

const OTHER_TAGS: &str = "trader_tag = 142\ncancel_on_disconnect_tag = 7001\n\
                          contract_tag = 7002\navailability_tag = 7003\navailable_value = 'UP'";

#[test]
fn the_trader_and_cancel_on_disconnect_go_in_the_tags_that_are_set() {
    let others = format!("{OTHER_TAGS}\ncancel_on_disconnect = true");
    for (more, cancel, trader) in [("", "9001=N", "50=ANA"), (&others, "7001=Y", "142=ANA")] {
        let mut liffe = Harness::connected(CcgConnect, more);
        assert_eq!(liffe.said(), [format!("35=A|34=1|98=0|108=30|95=8|96={PASSWORD}|{cancel}")]);
        liffe.welcome();
        liffe.said();
        liffe.order(1);
        liffe.send(Outbound::ListOrders(MassScope::Session));
        let terms = "21=1|55=PETR4|48=PETR4|22=8|54=1|38=1|40=2|44=8.8|59=0";
        let expected = [
            format!("35=D|34=3|{trader}|11={}|{terms}", cl_ord_id(1).0),
            format!("35=AF|34=4|{trader}|584=4|585=7"),
        ];
        assert_eq!(liffe.said(), expected);
    }
}

#[test]
fn availability_is_read_from_the_tags_that_are_set_and_only_for_our_contracts() {
    let mut liffe = Harness::ready(CcgConnect, OTHER_TAGS);
    liffe.tell("35=UC|7002=VALE3|7003=UP|7002=PETR4|7003=1");
    liffe.tell("35=UC|7002=PETR4|7003=UP|7002=VALE3|7003=DOWN");
    assert_eq!(liffe.summary(), "available: false; available: true");
    assert!(!liffe.log().contains("lacks"));
    liffe.tell("35=UC|48=PETR4|9002=0");
    assert_eq!(liffe.summary(), "");
    assert!(liffe.log().contains("lacks contract_tag or availability_tag"));
}

#[test]
fn a_list_of_statuses_in_either_spelling_ends_by_its_flag_or_its_count() {
    let mut liffe = Harness::ready(CcgConnect, "");
    for (status, end) in [("20=3|150=1", "912=Y"), ("150=I", "911=2")] {
        liffe.send(Outbound::ListOrders(MassScope::Session));
        liffe.tell(&format!("35=8|37=7|11=$|{status}|39=4|584=1|912=Y"));
        liffe.tell(&format!("35=8|37=7|11=$|{status}|39=1|32=3|14=3|584=@"));
        liffe.tell(&format!("35=8|37=8|11=$1|{status}|39=2|32=4|14=9|584=@|{end}"));
        assert_eq!(liffe.summary(), "Open with 3; Filled with 9; Answered", "{status}");
    }
}
