//! One of CCG on Connect's trading engines fails, and comes back.

use std::fs;

use postern_sim::Command;
use postern_venues::Protocol::CcgConnect;
use serde_json::{Value, json};

use crate::desk::{Desk, setup_for};
use crate::shell::assert_has;
use crate::venues::messages;

/// `DEMO` trades on the engine `north`, and `FTSE` elsewhere.
fn two_contracts() -> Desk {
    let mut setup = setup_for(CcgConnect, "");
    setup.venue.protocol_toml = "cancel_on_disconnect = true".into();
    setup.venue.sim_session_toml = "silent_cancels = true".into();
    let mut desk = Desk::written(setup);
    for path in ["gateway.toml", "sim.toml"].map(|name| desk.path(name)) {
        let text = fs::read_to_string(&path).unwrap();
        let table = text[text.find("[[instrument]]").unwrap()..].split("\n\n").next().unwrap();
        fs::write(path, format!("{text}\n{}", table.replace("DEMO", "FTSE"))).unwrap();
    }
    desk.edit("sim.toml", "liquidity =", "engine = \"north\"\nliquidity =").unwrap();
    desk.start_sim().unwrap();
    desk.restart();
    desk
}

fn set_north(desk: &mut Desk, available: bool) {
    desk.instruct(Command::SetAvailable { part: "north".into(), available });
    let shown = |status: &Value| status["sessions"][0]["unavailable"].is_null() == available;
    desk.wait_status(0, "the news", shown).unwrap();
}

#[test]
fn an_unavailable_contract_is_refused_also_after_a_restart_while_others_trade() {
    let mut desk = two_contracts();
    set_north(&mut desk, false);
    for id in [1, 3] {
        desk.buy(id, 1, "20.01").fails(1, "the venue has made the contract unavailable");
        let other = "order new --instrument FTSE --side buy --qty 1 --price 20.01";
        desk.run(&format!("{other} --id {}", id + 1)).text();
        desk.order_in(id + 1, "filled");
        desk.restart();
    }
    assert_eq!(desk.summary().arrivals, 2);
    set_north(&mut desk, true);
    desk.session_in("ready");
    desk.buy(5, 1, "20.01").text();
}

#[test]
fn when_it_returns_a_mass_status_shows_which_orders_went_unreported() {
    let mut desk = two_contracts();
    desk.buy(1, 10, "20.00").text();
    desk.run("order new --instrument DEMO --side buy --qty 5 --price 20 --tif gtc --id 2").text();
    set_north(&mut desk, false);
    set_north(&mut desk, true);
    desk.order_in(1, "cancelled");
    assert_has(&desk.orders()[1], json!({ "id": 2, "state": "open" }));
    assert!(messages(&desk.facts("--kind sent")).contains(&"OrderMassStatusRequest"));
    assert_eq!((desk.summary().open, desk.summary().violations), (1, 0));
}
