//! Limits, and changing them while the node runs.

use crate::support::*;

fn acts(rig: &mut NodeRig) -> String {
    rig.facts("--kind act").iter().map(|act| format!("{}\n", act["detail"])).collect()
}

#[test]
fn a_new_limit_counts_what_is_already_held_and_every_change_is_journalled() {
    let mut rig = NodeRig::start("");
    rig.buy(1, 100, "20.01").text();
    rig.order_in(1, "filled");
    rig.buy(2, 50, "20.00").text();
    rig.configure("max_long = 10000000", "max_long = 160");
    assert_says(&rig.run("reload").text(), "now client cli: max_long 160");
    rig.buy(3, 11, "20.00")
        .fails(1, "worst-case long position 161 is above max_long 160 for client cli");
    rig.buy(4, 10, "20.00").text();
    assert_says(&rig.run("reload").text(), "changes nothing");
    let limits = rig.run("limits --json").rows();
    assert_has(&limits[1], json!({ "subject": "client cli", "open_orders": 2 }));
    assert_has(&limits[1], json!({ "gross": 3200, "max_long": 160 }));
    assert_has(&limits[3], json!({ "subject": "instrument DEMO", "long": 160, "short": 0 }));
    let said = acts(&mut rig);
    assert_says(&said, "was client cli: max_long 10000000");
    assert_eq!(said.matches("in force").count(), 2, "{said}");

    rig.restart();
    rig.buy(5, 1, "20.00").fails(1, "max_long 160");
    rig.configure("max_long = 160", "max_long = 170");
    rig.restart();
    wait_for("the new limits", || acts(&mut rig).contains("max_long 170").then_some(()));
}

#[test]
fn a_bad_file_changes_nothing() {
    let rig = NodeRig::with_order();
    let sound = rig.read("gateway.toml");
    for (old, new, code, cause) in [
        ("max_short", "max_shrot", 2, "unknown field `max_shrot`"),
        ("max_short = 10000000", "restricted = [\"DEMQ\"]", 2, "no instrument is named \"DEMQ\""),
        ("\"ABC\"", "\"XYZ\"", 1, "the change to `session` needs a restart"),
        ("security_id = 1", "security_id = 2", 1, "instrument DEMO has open orders"),
    ] {
        rig.configure("max_qty = 1000", "max_qty = 5");
        rig.configure(old, new);
        rig.run("reload").fails(code, cause);
        rig.write("gateway.toml", &sound);
        rig.run("order replace --id 1 --qty 20").text();
    }
}

#[test]
fn an_instrument_comes_and_goes_on_a_venue_that_names_it_by_text() {
    let mut rig = NodeRig::new(setup_for(Protocol::Twime, ""));
    let sound = rig.read("gateway.toml");
    rig.write("gateway.toml", sound.replace("\"DEMO\"", "\"OLD\""));
    rig.launch();
    rig.buy(1, 10, "20.01").fails(1, "unknown instrument");
    rig.write("gateway.toml", sound);
    rig.run("reload").text();
    rig.buy(2, 10, "20.01").text();
    rig.order_in(2, "filled");
    assert_eq!(rig.run("positions --json").row(), json!({ "instrument": "DEMO", "position": 10 }));
}

#[test]
fn a_client_without_limits_trades_nothing_unless_the_file_is_from_before_them() {
    let rig = NodeRig::start("");
    let text = rig.read("gateway.toml");
    let table = format!("[client.limits]\n{}", rig.setup.limits_toml);
    rig.configure(&table, "");
    assert_says(&rig.run("reload").err, "client cli has no [client.limits], so it trades nothing");
    rig.buy(1, 10, "20.00").fails(1, "the client has no limits");
    rig.write("gateway.toml", text.replace(&table, ""));
    assert_says(&rig.run("reload").err, "under the instruments' limits alone");
    rig.buy(2, 10, "20.00").text();
}

#[test]
fn a_client_uses_only_its_own_sessions_and_sets_no_reference_unless_entitled() {
    let rig = NodeRig::start("");
    rig.configure("id = 1\n\n[client", "id = 1\nsessions = []\n\n[client");
    rig.run("reload").text();
    rig.buy(1, 10, "20.00").fails(1, "session is not among its sessions");
    let mut client = rig.client("strategy").unwrap();
    client.set_reference("DEMO".parse().unwrap(), "30".parse().unwrap()).unwrap();
    let answer = next_report(&mut client);
    assert_says(&answer.reason.unwrap().to_string(), "it lacks sets_references");
}

#[test]
fn a_limit_that_spans_sessions_waits_for_one_whose_orders_are_unknown() {
    let mut setup = setup("");
    setup.limits_toml = "max_open_orders = 10".into();
    setup.others = vec![Venue::new(Protocol::B3Fix, "PETR4").unwrap()];
    let mut rig = NodeRig::start_with(setup);
    rig.kill_with_ring();
    rig.instruct(Command::inject("b3-fix", Fault::Outage { ms: 600_000 }));
    rig.restart();
    rig.buy(1, 10, "20.00").fails(1, "a session that has yet to recover");
    rig.run("session logout --session b3-fix").text();
    rig.buy(2, 10, "20.00").text();
}

#[test]
fn sighup_reloads_and_a_client_that_it_adds_can_trade() {
    let rig = NodeRig::start("");
    let client = "[[client]]\nname = \"late\"\nid = 9\n[client.limits]\nmax_qty = 5\n\n[[client]]";
    rig.configure("[[client]]", client);
    rig.nodes[0].as_ref().unwrap().hang_up().unwrap();
    rig.wait_log("has reloaded");
    let mut client = rig.client("late").unwrap();
    client.send(terms(Side::Buy, 5, "20")).unwrap();
    assert_eq!(next_report(&mut client).kind, Kind::Accepted);
}

#[test]
fn a_sessions_new_key_is_used_from_its_next_logon() {
    let mut rig = NodeRig::start("");
    let right = rig.read("secrets/ilink3");
    for (key, state) in [("A".repeat(43), "halted"), (right, "ready")] {
        rig.write("secrets/ilink3", key);
        assert_says(&rig.run("reload").text(), "session ilink3's key has changed");
        rig.run("session logout").text();
        rig.run("session logon").text();
        rig.session_in(state);
    }
}
