//! Several sessions, and a configuration that changes while orders rest.

use std::time::Duration;

use crate::support::*;

/// The session `second` trades the exchange's one instrument under the name OTHER.
fn two_sessions() -> NodeRig {
    let mut rig = NodeRig::new(setup("max_request_age_ms = 60000"));
    let address = free_port().unwrap();
    let identity = "access_key_id = 'K'\nsession_id = 'DEF'\nfirm_id = '007'";
    let session = "[[session]]\nname = 'second'\nkey_file = 'secrets/ilink3'";
    let sim = format!("protocol = 'ilink3'\nlisten = ['{address}']\nparty_details_ids = [1]");
    rig.append("sim.toml", &format!("{session}\n{sim}\n{identity}\n"));
    let gateway = format!(
        "{session}\nendpoints = ['{address}']\n\
         [session.ilink3]\n{identity}\nsender_id = 'S'\nlocation = 'US,IL'\nparties = {{ id = 1 }}\n\
         [[instrument]]\nname = 'OTHER'\nsession = 'second'\nsecurity_id = 1\ntick = '0.01'\n\
         reference_price = '20'\nmax_qty = 10\nmax_value = '1000'\nmax_distance = '1'\n"
    );
    rig.append("gateway.toml", &gateway);
    rig.launch();
    rig
}

#[track_caller]
fn answer(client: &mut Client, id: RequestId) -> Report {
    let report = next_report(client);
    assert_eq!(report.request, Some(id), "{report:?}");
    report
}

#[test]
fn a_session_that_cannot_rebuild_its_tail_holds_up_only_its_own_requests() {
    let mut rig = two_sessions();
    let mut client = rig.client("strategy").unwrap();
    let early = client.send(buy("OTHER", 1, "19.90")).unwrap();
    assert_eq!(answer(&mut client, early).kind, Kind::Accepted);

    rig.kill_with_ring();
    rig.instruct(Command::inject("second", Fault::RejectLogons { code: 1, count: u32::MAX }));
    rig.start_node(0).unwrap();
    let waiting = client.send(buy("OTHER", 1, "19.90")).unwrap();
    let withdrawn = client.cancel(waiting).unwrap();
    let passing = client.send(buy("DEMO", 1, "19.90")).unwrap();
    let cancel = client.cancel(passing).unwrap();
    assert_eq!(answer(&mut client, passing).kind, Kind::Accepted);
    assert_eq!(answer(&mut client, cancel).kind, Kind::Cancelled);

    rig.instruct(Command::inject("second", Fault::Heal));
    assert_eq!(answer(&mut client, withdrawn).kind, Kind::Cancelled);
    assert_eq!(answer(&mut client, waiting).order.state, postern_client::OrderState::Cancelled);
    let summary = rig.summary();
    assert_eq!((summary.orders, summary.open, summary.doubled), (2, 1, 0));
}

#[test]
fn an_order_can_be_cancelled_after_its_name_has_passed_to_another_contract() {
    let mut rig = NodeRig::start("");
    rig.buy(1, 5, "19.90").rows();
    rig.stop();
    rig.configure("security_id = 1", "security_id = 2");
    rig.restart();
    rig.run("order replace --id 1 --qty 6").fails(1, "unknown instrument");
    assert_eq!(rig.run("order cancel --json --id 1").rows()[0]["state"], "cancelled");
    assert_eq!(rig.summary().violations, 0);
}

#[test]
fn a_session_keeps_its_orders_under_a_new_name_and_cannot_be_dropped_with_them() {
    let mut rig = NodeRig::start("");
    rig.buy(1, 5, "19.90").rows();
    rig.stop();
    rig.configure("\"ABC\"", "\"XYZ\"");
    rig.run("run").fails(1, "open orders on session ilink3");

    rig.configure("\"XYZ\"", "\"ABC\"");
    rig.configure("name = \"ilink3\"", "name = \"cme\"");
    rig.configure("session = \"ilink3\"", "session = \"cme\"");
    rig.restart();
    assert_eq!(rig.session_in("ready")["next_out"], 2);
    assert_eq!(rig.run("order cancel --json --id 1").rows()[0]["state"], "cancelled");
}

#[test]
fn an_order_that_waited_in_its_ring_is_refused_as_stale() {
    let mut rig = NodeRig::start("max_request_age_ms = 500");
    let mut client = rig.client("strategy").unwrap();
    wait_for("the client", || client.poll().map(|_| client.is_attached()).unwrap().then_some(()));
    let node = rig.nodes[0].as_ref().unwrap();
    node.pause(true).unwrap();
    let is_stopped = |task: std::fs::DirEntry| {
        std::fs::read_to_string(task.path().join("stat")).is_ok_and(|stat| stat.contains(") T "))
    };
    let tasks = || std::fs::read_dir(format!("/proc/{}/task", node.id())).unwrap().flatten();
    wait_for("the pause", || tasks().all(is_stopped).then_some(()));

    let id = client.send(buy("DEMO", 1, "19.90")).unwrap();
    assert_eq!(client.wait(Duration::from_millis(600)).unwrap(), None);
    node.pause(false).unwrap();
    assert_eq!(answer(&mut client, id).reason.unwrap().cause, Cause::Stale);
    assert_eq!(rig.summary().arrivals, 0);
}
