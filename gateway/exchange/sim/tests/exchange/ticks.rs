//! CME's variable tick tables.

use postern_sim::Rule;
use postern_sim::ilink3::wire;

use crate::cash::price;
use crate::member::{BUY, LIQUID, SELL, nanos};
use crate::rig::{Rig, assert_heard, config};

fn with_table(code: u8, reference: &str) -> Rig {
    let mut config = config(|_, _| {});
    for instrument in &mut config.instruments {
        instrument.tick_table = Some(code);
        instrument.reference_price = price(reference);
    }
    Rig::established_in(config)
}

#[test]
fn the_tick_grows_with_the_magnitude_of_the_price() {
    for (code, on_tick, off_tick) in [
        (0, ["0.01", "505", "-1"], ["0.005", "1.001"]),
        (1, ["495", "510", "-495"], ["505", "-505"]),
        (2, ["4.5", "5", "6"], ["0.25", "5.5"]),
        (3, ["9", "10", "12"], ["9.5", "11"]),
        (4, ["495", "500", "525"], ["1", "510"]),
        (10, ["295", "300", "325"], ["1", "305"]),
        (11, ["295", "300", "310"], ["1", "305"]),
        (12, ["4.75", "5", "5.5"], ["0.1", "5.25"]),
        (13, ["24", "25", "30"], ["0.5", "26"]),
        (17, ["1990", "2025", "10050"], ["2010", "10025"]),
    ] {
        let mut rig = with_table(code, "0");
        for (id, limit) in (1..).zip(on_tick) {
            assert_heard!(rig.ask(|m| m.limit(id, BUY, 1, limit)), [{"id": 522}]);
        }
        let [new, replaced] = off_tick;
        assert_heard!(rig.ask(|m| m.limit(9, BUY, 1, new)), [{"OrdRejReason": 18}]);
        let heard = rig.ask(|m| m.replace_with(1, |r| r.price(nanos(replaced))));
        assert_heard!(heard, [{"CxlRejReason": 18}]);
        assert_eq!(rig.broken_rules(), [Rule::Order; 2]);
    }
}

#[test]
fn the_house_and_the_protection_step_by_the_table() {
    let cases = [(BUY, "525.000000000", "775.000000000"), (SELL, "495.000000000", "445.000000000")];
    for (side, traded, limit) in cases {
        let market = wire::OrderTypeReq::MARKETWITH_PROTECTION;
        let heard = with_table(4, "500").ask(|m| {
            m.order_with(1, |o| o.security_id(LIQUID).side(side).ord_type(market).price(None))
        });
        assert_heard!(heard[..2], [{"Price": limit}, {"LastPx": traded}]);
    }
}
