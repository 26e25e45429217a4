//! What a FIX venue's reports come to, as 4.2 and as 4.4 spell them.

use postern_venues::{Event, Outbound};

use crate::dialogue::{BOTH, fill};
use crate::harness::{Harness, cl_ord_id, order_request};

#[test]
fn fills_busts_and_corrections_mean_the_same_in_both_spellings() {
    let (filled, corrected) = ("fill 9: 3 at 8.25, 2 left", "9 corrects 5: 3 at 8.25");
    for protocol in BOTH {
        let mut venue = Harness::ready(protocol, "");
        for (spelling, told) in [
            ("150=F", filled),
            ("20=0|150=1", filled),
            ("20=0|150=2", filled),
            ("150=H|19=5", "bust 5: 3"),
            ("20=1|150=2|19=5", "bust 5: 3"),
            ("150=H", "bust 9: 3"),
            ("150=G|19=5", corrected),
            ("20=2|150=1|19=5", corrected),
            // Neither a status nor the leg of a spread is a trade.
            ("150=I", ""),
            ("20=3|150=2", ""),
            ("150=F|442=2", ""),
        ] {
            venue.tell(&format!("35=8|37=7|11=$|17=9|{spelling}|32=3.0|31=8.250|151=2|35540=x"));
            assert_eq!(venue.summary(), told, "{protocol}: {spelling}");
        }
    }
}

#[test]
fn the_status_of_one_order_is_taken_in_both_spellings() {
    let protocol = postern_venues::Protocol::CcgConnect;
    let mut venue = Harness::ready(protocol, "");
    for (spelling, told) in [
        ("20=3|150=4|39=4|14=2", "Cancelled with 2; Answered"),
        ("150=I|39=1|32=2|14=2", "Open with 2; Answered"),
        ("20=3|150=8|39=8", "Answered"),
    ] {
        venue.send(Outbound::Query(&order_request(protocol, cl_ord_id(1))));
        venue.expect(&format!("35=H|11={}", cl_ord_id(1).0));
        venue.tell(&format!("35=8|37=7|11=$|17=0|{spelling}"));
        assert_eq!(venue.summary(), told);
    }
}

#[test]
fn a_trade_that_cannot_be_read_is_named_and_not_booked() {
    let mut venue = Harness::ready(BOTH[0], "");
    venue.tell("35=8|37=7|11=$|17=9|150=F|32=0.5|31=8.25");
    assert_eq!(venue.summary(), "");
    assert!(venue.log().contains("quantity cannot be read, so it is not booked (code 3)"));
}

#[test]
fn a_reject_that_has_only_our_number_names_the_request_by_that() {
    let mut venue = Harness::ready(BOTH[0], "");
    for reject in ["35=j|372=D|380=8", "35=3|373=5"] {
        venue.tell(&format!("{reject}|45=3|58=too fast"));
        assert_eq!(venue.summary(), "refused Some(3): too fast");
    }
}

#[test]
fn a_drop_copy_changes_no_order_and_tells_executions_apart_by_their_instrument() {
    for protocol in BOTH {
        let mut venue = Harness::ready(protocol, "drop_copy_of = 'entry'");
        for symbol in ["PETR4", "VALE3", "PETR4"] {
            venue.tell(&format!("{}|55={symbol}|48={symbol}", fill("", 1).0));
        }
        let [Event::Copy(_, first, _), Event::Copy(_, other, _), Event::Copy(_, again, _)] =
            venue.host.events[..]
        else {
            panic!("{}", venue.summary())
        };
        assert!(first == again && first != other);
    }
}
