//! A session's life as an operator sees it: status, logon, logout and trouble.

use postern_sim::Direction;

use crate::support::*;

#[track_caller]
fn assert_logged_out(rig: &mut NodeRig) {
    let mut sent = rig.transcript().into_iter().filter(|m| m.direction == Direction::FromMember);
    let last = sent.next_back().unwrap().message;
    assert_eq!((&*last.name, &last.fields["ErrorCodes"]), ("Terminate507", &json!(0)));
    assert_eq!(rig.summary().violations, 0);
}

fn fast_reconnect() -> Setup {
    let mut setup = setup("");
    setup.venue.session_toml = "reconnect_ms = 1".into();
    setup
}

#[test]
fn status_shows_the_role_and_each_session() {
    let rig = NodeRig::start("");
    let status = rig.run("status --json").row();
    assert_eq!((&status["role"], &status["node"]), (&json!("primary"), &json!("a")));
    assert_has(&status["sessions"][0], json!({ "name": "ilink3", "state": "ready" }));
    assert_says(&rig.run("status").text(), "node a: primary, epoch 1\nsession ilink3: ready\n");
}

#[test]
fn sigterm_logs_out_and_leaves_no_socket_or_ring() {
    let mut rig = NodeRig::recorded();
    rig.buy(1, 10, "20.00").text();
    rig.stop();
    assert_logged_out(&mut rig);
    let home = rig.home(0);
    for path in [home.admin_socket(), home.client_socket(), rig.ring(0).unwrap()] {
        assert!(!path.exists(), "{path:?}");
    }
    rig.restart();
    rig.order_in(1, "open");
    assert_eq!(rig.sim.take().unwrap().terminate().unwrap().code(), Some(0));
}

#[test]
fn a_repeated_sigterm_does_not_cut_the_logout_short() {
    let mut rig = NodeRig::recorded();
    rig.inject(Fault::HaltReading(true)).unwrap();
    let mut node = rig.nodes[0].take().unwrap();
    let terminate = || postern_hw::unix::signal(node.id(), signal_hook::consts::SIGTERM).unwrap();
    terminate();
    let state = || rig.run("status --json").row()["sessions"][0]["state"].take();
    wait_for("the logout to begin", || (state() == "logging-out").then_some(()));
    terminate();
    rig.inject(Fault::Heal).unwrap();
    assert_eq!(wait_for("its end", || node.exited()).code(), Some(0));
    assert_logged_out(&mut rig);
}

#[test]
fn a_logout_lasts_across_restarts_until_logon() {
    let mut rig = NodeRig::recorded();
    rig.log_out();
    assert_logged_out(&mut rig);
    rig.start_node(0).unwrap();
    rig.session_in("logged-out");
    rig.buy(1, 10, "20.00").fails(1, "the session is not ready");
    rig.run("order cancel-all").fails(1, "session ilink3: it is not ready for that");
    assert_eq!(rig.connections(), 1);

    rig.run("session logon --session nope").fails(1, "no session is named \"nope\"");
    rig.run("session logon --session ilink3").text();
    rig.session_in("ready");
    rig.buy(2, 10, "20.00").text();
}

#[test]
fn reconcile_asks_the_venue_and_changes_nothing_that_agrees() {
    let mut rig = NodeRig::recorded();
    rig.buy(1, 10, "20.00").text();
    let (orders, before) = (rig.orders(), rig.transcript().len());
    rig.run("session reconcile").text();
    wait_for("the order's status", || {
        let mut since = rig.transcript().into_iter().skip(before);
        since.find(|sent| sent.message.name == "ExecutionReportStatus532")
    });
    rig.session_in("ready");
    assert_eq!(rig.orders(), orders);
}

#[test]
fn a_wrong_key_is_named_and_never_tried_again() {
    let mut rig = NodeRig::new(setup(""));
    rig.start_sim().unwrap();
    rig.write("secrets/ilink3", "bm90IHRoZSBrZXk");
    rig.start_node(0).unwrap();
    let cause = "authentication failed; check the key";
    assert_says(rig.session_in("halted")["reason"].as_str().unwrap(), cause);
    assert_says(&rig.run("status").text(), cause);
    rig.wait_log(cause);
    rig.stop();
    assert_eq!(rig.connections(), 1);
}

#[test]
fn a_fatal_reject_stops_retries_until_an_operator_logs_on() {
    let mut rig = NodeRig::new(fast_reconnect());
    rig.start_sim().unwrap();
    rig.inject(Fault::RejectLogons { code: 10, count: 1 }).unwrap();
    rig.start_node(0).unwrap();
    assert_says(rig.session_in("halted")["reason"].as_str().unwrap(), "the session is blocked");
    // A retry would succeed, and these take many times `reconnect_ms`.
    for id in 1..=10 {
        rig.buy(id, 10, "20.00").fails(1, "the session is not ready");
    }
    assert_eq!(rig.connections(), 1);
    rig.run("session logon").text();
    rig.session_in("ready");
}

#[test]
fn a_transient_reject_is_retried_unasked() {
    let mut rig = NodeRig::new(setup(""));
    rig.start_sim().unwrap();
    rig.inject(Fault::RejectLogons { code: 1, count: 2 }).unwrap();
    rig.restart();
    rig.wait_log("cannot authenticate just now");
}

#[test]
fn a_refused_connection_is_named_and_retried_until_the_venue_is_there() {
    let mut rig = NodeRig::new(setup(""));
    rig.start_node(0).unwrap();
    let refused = |status: &Value| status["sessions"][0]["reason"] == "connection refused";
    rig.wait_status(0, "a refusal", refused).unwrap();
    rig.wait_log(&format!("{}: connection refused", rig.setup.venue.endpoints[1]));
    rig.start_sim().unwrap();
    rig.session_in("ready");
}

#[test]
fn a_malformed_frame_is_named_and_the_session_recovers() {
    let mut rig = NodeRig::start_with(fast_reconnect());
    let frames: [(&[u8], &str); 4] = [
        (b"HTTP/1.1 400 Bad Request\r\n", "its encoding is not 0xCAFE"),
        (b"\x02\0\xfe\xca", "it is shorter than its header"),
        (b"\x0c\0\xfe\xca\0\0\xfa\x01\x07\0\x09\0", "its schema is not iLink 3"),
        (b"\x0c\0\xfe\xca\0\0\x0a\x02\x08\0\x09\0", "it is cut short"),
    ];
    for (id, (frame, cause)) in (1..).zip(frames) {
        rig.inject(Fault::SendRaw(frame.into())).unwrap();
        rig.wait_log(&format!("malformed frame: {cause}"));
        rig.session_in("ready");
        rig.buy(id, 10, "20.00").text();
    }
    assert_eq!(rig.summary().open, 4);
}

#[test]
fn commands_fail_and_say_so_when_no_node_runs() {
    let rig = NodeRig::new(setup(""));
    for command in ["status", "positions", "order list", "order cancel-all", "session logon"] {
        assert_eq!(rig.run(command).fails(1, "no node is running at data/a/admin.sock"), "");
    }
    rig.buy(1, 10, "20.00").fails(1, "no gateway is taking clients: data/a/client.sock");
    rig.run("journal verify").fails(1, "there is no journal at data/a/journal");
}
