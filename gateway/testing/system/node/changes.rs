//! Several sessions, and a configuration that changes while orders rest.

use std::io::Write;
use std::time::Duration;

use postern_client::{Cause, Client, Kind, Report, RequestId, Side, Terms};
use postern_rig::free_port;
use postern_sim::{Command, Fault};

use crate::desk::{Desk, setup};

fn append(desk: &Desk, file: &str, text: &str) {
    let mut file = std::fs::File::options().append(true).open(desk.path(file)).unwrap();
    file.write_all(text.as_bytes()).unwrap();
}

/// The session `second` trades the exchange's one instrument under the name OTHER.
fn two_sessions() -> Desk {
    let (mut desk, address) =
        (Desk::written(setup("max_request_age_ms = 60000")), free_port().unwrap());
    let identity = "access_key_id = 'K'\nsession_id = 'DEF'\nfirm_id = '007'";
    let session = "[[session]]\nname = 'second'\nkey_file = 'secrets/ilink3'";
    let sim = format!("protocol = 'ilink3'\nlisten = ['{address}']\nparty_details_ids = [1]");
    append(&desk, "sim.toml", &format!("{session}\n{sim}\n{identity}\n"));
    let gateway = format!(
        "{session}\nendpoints = ['{address}']\n\
         [session.ilink3]\n{identity}\nsender_id = 'S'\nlocation = 'US,IL'\nparties = {{ id = 1 }}\n\
         [[instrument]]\nname = 'OTHER'\nsession = 'second'\nsecurity_id = 1\ntick = '0.01'\n\
         reference_price = '20'\nmax_qty = 10\nmax_value = '1000'\nmax_distance = '1'\n"
    );
    append(&desk, "gateway.toml", &gateway);
    desk.start_sim().unwrap();
    desk.restart();
    desk
}

fn resting(instrument: &str) -> Terms {
    Terms::limit(instrument.parse().unwrap(), Side::Buy, 1, "19.90".parse().unwrap())
}

#[track_caller]
fn answer(client: &mut Client, id: RequestId) -> Report {
    let report = client.wait(Duration::from_secs(30)).unwrap().expect("an answer");
    assert_eq!(report.request, Some(id), "{report:?}");
    report
}

#[test]
fn a_session_that_cannot_rebuild_its_tail_holds_up_only_its_own_requests() {
    let mut desk = two_sessions();
    let mut client = desk.client("strategy").unwrap();
    let early = client.send(resting("OTHER")).unwrap();
    assert_eq!(answer(&mut client, early).kind, Kind::Accepted);

    desk.nodes[0] = None;
    std::fs::remove_file(desk.ring(0).unwrap()).unwrap();
    desk.instruct(Command::inject("second", Fault::RejectLogons { code: 1, count: u32::MAX }));
    desk.start_node(0).unwrap();
    let waiting = client.send(resting("OTHER")).unwrap();
    let withdrawn = client.cancel(waiting).unwrap();
    let passing = client.send(resting("DEMO")).unwrap();
    let cancel = client.cancel(passing).unwrap();
    assert_eq!(answer(&mut client, passing).kind, Kind::Accepted);
    assert_eq!(answer(&mut client, cancel).kind, Kind::Cancelled);

    desk.instruct(Command::inject("second", Fault::Heal));
    assert_eq!(answer(&mut client, withdrawn).kind, Kind::Cancelled);
    assert_eq!(answer(&mut client, waiting).order.state, postern_client::OrderState::Cancelled);
    let summary = desk.summary();
    assert_eq!((summary.orders, summary.open, summary.doubled), (2, 1, 0));
}

#[test]
fn an_order_can_be_cancelled_after_its_name_has_passed_to_another_contract() {
    let mut desk = Desk::open("");
    desk.buy(1, 5, "19.90").rows();
    desk.stop();
    desk.edit("gateway.toml", "security_id = 1", "security_id = 2").unwrap();
    desk.restart();
    let replace = desk.run("order replace --id 1 --qty 6");
    assert!(replace.code == Some(1) && replace.err.contains("unknown instrument"), "{replace:?}");
    assert_eq!(desk.run("order cancel --json --id 1").rows()[0]["state"], "cancelled");
    assert_eq!(desk.summary().violations, 0);
}

#[test]
fn a_session_keeps_its_orders_under_a_new_name_and_cannot_be_dropped_with_them() {
    let mut desk = Desk::open("");
    desk.buy(1, 5, "19.90").rows();
    desk.stop();
    desk.edit("gateway.toml", "\"ABC\"", "\"XYZ\"").unwrap();
    let refused = desk.run("run");
    assert!(
        refused.code == Some(1) && refused.err.contains("open orders on session ilink3"),
        "{refused:?}"
    );

    desk.edit("gateway.toml", "\"XYZ\"", "\"ABC\"").unwrap();
    desk.edit("gateway.toml", "name = \"ilink3\"", "name = \"cme\"").unwrap();
    desk.edit("gateway.toml", "session = \"ilink3\"", "session = \"cme\"").unwrap();
    desk.restart();
    assert_eq!(desk.session_in("ready")["next_out"], 2);
    assert_eq!(desk.run("order cancel --json --id 1").rows()[0]["state"], "cancelled");
}

#[test]
fn an_order_that_waited_in_its_ring_is_refused_as_stale() {
    let mut desk = Desk::open("max_request_age_ms = 500");
    let mut client = desk.client("strategy").unwrap();
    postern_testkit::wait_for("the client", || {
        client.poll().map(|_| client.is_attached()).unwrap().then_some(())
    });
    let node = desk.nodes[0].as_ref().unwrap();
    node.pause(true).unwrap();
    let is_stopped = |task: std::fs::DirEntry| {
        std::fs::read_to_string(task.path().join("stat")).is_ok_and(|stat| stat.contains(") T "))
    };
    let tasks = || std::fs::read_dir(format!("/proc/{}/task", node.id())).unwrap().flatten();
    postern_testkit::wait_for("the pause", || tasks().all(is_stopped).then_some(()));

    let id = client.send(resting("DEMO")).unwrap();
    assert_eq!(client.wait(Duration::from_millis(600)).unwrap(), None);
    node.pause(false).unwrap();
    assert_eq!(answer(&mut client, id).reason.unwrap().cause, Cause::Stale);
    assert_eq!(desk.summary().arrivals, 0);
}
