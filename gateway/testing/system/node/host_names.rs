//! Endpoints that are host names. The node runs in a mount namespace where the test's own hosts
//! file is the only source of names.

use std::net::SocketAddrV4;
use std::process::Command;

use postern_venues::Protocol::{B3Fix, CcgConnect};

use crate::support::*;

const NAME: &str = "exchange.test";

/// `postern`, if the mounts succeed.
fn confined(rig: &NodeRig) -> Command {
    let script = "mount --bind hosts /etc/hosts && \
                  mount --bind nsswitch.conf /etc/nsswitch.conf && exec \"$0\" \"$@\"";
    let mut command = Command::new("unshare");
    command.args(["--user", "--map-root-user", "--mount", "sh", "-c", script, POSTERN]);
    command.current_dir(rig.path(""));
    command
}

/// Rewrites the file in place, since a mount would not follow a rename.
fn point_at(rig: &NodeRig, address: SocketAddrV4) {
    rig.write("hosts", format!("{} {NAME}\n", address.ip()));
}

/// A running set-up, in which no name means anything yet. `None` after a skip.
fn start(setup: Setup) -> Option<NodeRig> {
    let mut rig = NodeRig::new(setup);
    rig.write("hosts", "");
    rig.write("nsswitch.conf", "hosts: files\n");
    if !confined(&rig).arg("--help").output().is_ok_and(|ran| ran.status.success()) {
        postern_testkit::skip("needs user namespaces, unshare and mount");
        return None;
    }
    rig.start_sim().unwrap();
    let command = confined(&rig);
    rig.start_node_with(0, command).unwrap();
    Some(rig)
}

#[test]
fn a_session_follows_its_name_and_keeps_the_last_address_when_that_means_nothing() {
    let mut setup = setup_for(B3Fix, "");
    let port = setup.venue.listen[0].port();
    let [first, second] = [2, 3].map(|host| SocketAddrV4::new([127, 0, 0, host].into(), port));
    setup.venue.listen = vec![first, second];
    setup.venue.endpoints = vec![format!("{NAME}:{port}")];
    let Some(mut rig) = start(setup) else { return };
    point_at(&rig, first);
    assert_eq!(rig.session_in("ready")["endpoint"], format!("{NAME}:{port}"));
    rig.buy(1, 10, "20.00").text();

    point_at(&rig, second);
    rig.inject(Fault::FailOver(When::Now)).unwrap();
    rig.wait_log(&format!("logged on at {second}"));
    rig.session_in("ready");

    rig.write("hosts", "");
    rig.inject(Fault::Disconnect(When::Now)).unwrap();
    rig.instruct(postern_sim::Command::FillMany { count: 10 });
    rig.order_in(1, "filled");
}

#[test]
fn a_name_that_does_not_resolve_stops_no_other_session_and_no_command() {
    let mut setup = setup_for(B3Fix, "");
    let mut lost = Venue::new(CcgConnect, "FTSE").unwrap();
    let address = lost.listen[0];
    lost.endpoints = vec![format!("{NAME}:{}", address.port())];
    setup.others = vec![lost];
    let Some(mut rig) = start(setup) else { return };
    let says = |it: &Value| it["sessions"][1]["reason"] == "the host name cannot be resolved";
    rig.wait_status(0, "the reason", says).unwrap();
    rig.session_in("ready");

    let run = |line: &str| ran(confined(&rig).args(line.split(' ')).args(["-c", "gateway.toml"]));
    run("order new --instrument DEMO --side buy --qty 1 --price 20.01").text();
    for line in ["order list", "positions", "journal dump", "kill", "resume"] {
        run(line).text();
    }
    assert_says(&run("status").text(), "b3-fix: ready");
    run("check").fails(2, &format!("\"{NAME}:{}\" is not a usable HOST:PORT", address.port()));
    point_at(&rig, address);
    rig.wait_ready().unwrap();
}
