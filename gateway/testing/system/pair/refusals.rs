//! Nodes that must not pair, and one that must not trade.

use crate::support::*;

/// Starts node b with one change to its file, and expects it to say `words`.
#[track_caller]
fn refused(rig: &mut Rig, old: &str, new: &str, words: &str) {
    rig.edit("b.toml", old, new).unwrap();
    rig.start_node(1).unwrap();
    let status = wait_to_say(rig, 1, "/replication/peer_trouble", words);
    assert_eq!(status["role"], "catching-up");
    assert_eq!(status["journal"]["position"], 0, "it was sent nothing");
    rig.edit("b.toml", new, old).unwrap();
}

#[test]
fn a_peer_that_means_something_else_by_a_name_is_refused_with_the_difference_named() {
    let mut rig = primary_alone(setup());
    let load = load(&rig);
    std::fs::write(rig.path("secrets/other"), "the key of some other pair").unwrap();
    for (old, new, words) in [
        ("secrets/pair", "secrets/other", "does not have this pair's key"),
        ("tick = \"0.01\"", "tick = \"0.05\"", "node b has security_id 1 on ilink3, tick 0.05"),
        ("\nid = 2", "\nid = 3", "client strategy: node a has id 2; node b has id 3"),
        ("node = \"b\"", "node = \"a\"", "share a name"),
    ] {
        refused(&mut rig, old, new, words);
    }
    wait_to_say(&mut rig, 0, "/replication/peer_trouble", "share a name");
    rig.start_node(1).unwrap();
    rig.wait_paired().unwrap();
    load.settle(&mut rig);
}

#[test]
fn a_node_with_no_reason_to_contest_a_logon_halts() {
    let mut rig = Rig::new(POSTERN, setup()).unwrap();
    // Two lone nodes have been given one session by mistake.
    for node in 0..2 {
        let text = std::fs::read_to_string(rig.config(node)).unwrap();
        std::fs::write(rig.config(node), text.split_once("\n[pair]\n").unwrap().0).unwrap();
    }
    rig.start_sim().unwrap();
    rig.start_node(0).unwrap();
    rig.wait_ready().unwrap();
    let load = load(&rig);

    rig.start_node(1).unwrap();
    let status = wait_to_say(&mut rig, 1, "/sessions/0/state", "halted");
    assert_says(status["sessions"][0]["reason"].as_str().unwrap(), "already logged on");
    load.settle(&mut rig);
    let connections = rig.exchange(postern_sim::Query::Connections).unwrap().connections().unwrap();
    assert_eq!(connections.len(), 2, "it tried once");
}
