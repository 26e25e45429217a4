//! One of CCG on Connect's trading engines fails, and comes back.

use postern_venues::Protocol::CcgConnect;

use crate::support::*;
use crate::venues::messages;

/// `DEMO` trades on the engine `north`, and `FTSE` elsewhere.
fn two_contracts() -> NodeRig {
    let mut setup = setup_for(CcgConnect, "");
    setup.venue.protocol_toml = "cancel_on_disconnect = true".into();
    setup.venue.sim_session_toml = "silent_cancels = true".into();
    let mut rig = NodeRig::new(setup);
    for file in ["gateway.toml", "sim.toml"] {
        let text = rig.read(file);
        let table = text[text.find("[[instrument]]").unwrap()..].split("\n\n").next().unwrap();
        rig.append(file, &format!("\n{}", table.replace("DEMO", "FTSE")));
    }
    rig.edit("sim.toml", "liquidity =", "engine = \"north\"\nliquidity =").unwrap();
    rig.launch();
    rig
}

fn set_north(rig: &mut NodeRig, available: bool) {
    rig.instruct(Command::SetAvailable { part: "north".into(), available });
    let shown = |status: &Value| status["sessions"][0]["unavailable"].is_null() == available;
    rig.wait_status(0, "the availability to change", shown).unwrap();
}

#[test]
fn an_unavailable_contract_is_refused_also_after_a_restart_while_others_trade() {
    let mut rig = two_contracts();
    set_north(&mut rig, false);
    for id in [1, 3] {
        rig.buy(id, 1, "20.01").fails(1, "the venue has made the contract unavailable");
        let other = "order new --instrument FTSE --side buy --qty 1 --price 20.01";
        rig.run(&format!("{other} --id {}", id + 1)).text();
        rig.order_in(id + 1, "filled");
        rig.restart();
    }
    assert_eq!(rig.summary().arrivals, 2);
    set_north(&mut rig, true);
    rig.session_in("ready");
    rig.buy(5, 1, "20.01").text();
}

#[test]
fn when_it_returns_a_mass_status_shows_which_orders_went_unreported() {
    let mut rig = two_contracts();
    rig.buy(1, 10, "20.00").text();
    rig.run("order new --instrument DEMO --side buy --qty 5 --price 20 --tif gtc --id 2").text();
    set_north(&mut rig, false);
    set_north(&mut rig, true);
    rig.order_in(1, "cancelled");
    assert_has(&rig.orders()[1], json!({ "id": 2, "state": "open" }));
    assert!(messages(&rig.facts("--kind sent")).contains(&"OrderMassStatusRequest"));
    assert_eq!((rig.summary().open, rig.summary().violations), (1, 0));
}
