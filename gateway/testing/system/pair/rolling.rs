//! Changing the configuration one node at a time.

use crate::support::*;

const FILES: [&str; 2] = ["a.toml", "b.toml"];

fn wait_to_agree(rig: &mut Rig) {
    for node in 0..2 {
        rig.wait_status(node, "agreement", |it| it["replication"]["difference"].is_null()).unwrap();
    }
}

#[test]
fn a_limit_that_only_one_node_has_is_shown_on_both_until_they_agree() {
    let (mut rig, primary) = paired();
    rig.edit(FILES[primary], "max_long = 10000000", "max_long = 100").unwrap();
    on_node(&rig, primary, "reload").text();
    for node in 0..2 {
        wait_to_say(&mut rig, node, "/replication/difference", "max_long");
        assert_says(&on_node(&rig, node, "status").text(), "the configurations differ");
    }
    rig.edit(FILES[1 - primary], "max_long = 10000000", "max_long = 100").unwrap();
    on_node(&rig, 1 - primary, "reload").text();
    wait_to_agree(&mut rig);
}

#[test]
fn a_client_is_added_by_restarting_one_node_and_reloading_the_other() {
    let (mut rig, primary) = paired();
    let add = |rig: &Rig, node: usize| {
        let client =
            "[[client]]\nname = \"late\"\nid = 9\n[client.limits]\nmax_qty = 5\n\n[[client]]";
        rig.edit(FILES[node], "[[client]]", client).unwrap();
    };
    add(&rig, 1 - primary);
    rig.start_node(1 - primary).unwrap();
    wait_to_say(&mut rig, 1 - primary, "/replication/difference", "late");
    assert_eq!(rig.wait_paired().unwrap(), primary);
    add(&rig, primary);
    on_node(&rig, primary, "reload").text();
    wait_to_agree(&mut rig);
    rig.client("late").unwrap();
}

#[test]
fn open_orders_are_not_handed_to_a_node_that_lacks_their_session() {
    let (mut rig, primary) = paired();
    rig.edit(FILES[1 - primary], "\"ABC\"", "\"XYZ\"").unwrap();
    rig.start_node(1 - primary).unwrap();
    wait_to_say(&mut rig, primary, "/replication/difference", "XYZ");
    assert_eq!(rig.wait_paired().unwrap(), primary);
    on_node(&rig, primary, "order new --instrument DEMO --side buy --qty 1 --price 19.90").text();
    on_node(&rig, primary, "failover").fails(1, "lacks session ilink3, which has 1 open orders");
}

#[test]
fn the_pairs_key_is_replaced_by_reloading_each_node() {
    let (mut rig, primary) = paired();
    std::fs::write(rig.path("secrets/pair"), "a newer key for this pair").unwrap();
    rig.start_node(1 - primary).unwrap();
    wait_to_say(&mut rig, 1 - primary, "/replication/peer_trouble", "pair's key");
    assert_says(&on_node(&rig, primary, "reload").text(), "the pair's key has changed");
    assert_eq!(rig.wait_paired().unwrap(), primary);
}
