//! Failures of a pair on two hosts.

use postern_hw::net::Kind::{AfPacket, Dpdk};
use postern_testkit::wait_for;

use crate::load::takes_over;
use crate::shell::on_node;
use crate::site::{Site, survives};

fn kill_each_in_turn(site: &mut Site) {
    let takeovers = (0..5).filter(|_| {
        let primary = site.primary();
        site.rig.nodes[primary] = None;
        site.fill_resting();
        let took_over = takes_over(&mut site.rig, 1 - primary);
        if took_over {
            site.trades_alone(1 - primary);
        }
        site.start(primary);
        took_over
    });
    assert_eq!(takeovers.take(2).count(), 2);
}

#[test]
fn the_primary_is_killed_with_each_durability() {
    for durability in ["process", "disk", "standby"] {
        println!("durability {durability}");
        survives(AfPacket, durability, kill_each_in_turn);
    }
}

#[test]
fn the_primary_is_killed_on_dpdk() {
    survives(Dpdk, "process", kill_each_in_turn);
}

#[test]
fn the_primary_is_paused_past_its_lease() {
    survives(AfPacket, "process", |site| {
        for _ in 0..2 {
            let primary = site.primary();
            site.rig.nodes[primary].as_ref().unwrap().pause(true).unwrap();
            site.fill_resting();
            site.trades_alone(1 - primary);
            site.rig.nodes[primary].as_ref().unwrap().pause(false).unwrap();
        }
    });
}

#[test]
fn the_replication_link_is_cut() {
    survives(AfPacket, "standby", |site| {
        site.network.partition(0, 1);
        // Either may win the next epoch, and the other must know that it has lost.
        let is_stalled = |node| Some(site.rig.status(node)?["replication"]["stalled"].is_string());
        let has_lost = |&node: &usize| is_stalled(node) == Some(true) && !leads(site, node);
        let loser = wait_for("one node to give way", || (0..2).find(has_lost));
        site.trades_alone(1 - loser);
        site.network.heal();
    });
}

fn leads(site: &Site, node: usize) -> bool {
    site.rig.status(node).is_some_and(|status| status["role"] == "primary")
}

#[test]
fn the_primary_is_cut_off_from_everything() {
    survives(AfPacket, "process", |site| {
        let primary = site.primary();
        site.isolate(primary);
        site.fill_resting();
        site.wait_for_problem(primary, "stalled");
        site.trades_alone(1 - primary);
        site.network.heal();
    });
}

#[test]
fn the_witness_is_down() {
    survives(AfPacket, "process", |site| {
        site.etcd.kill(0);
        (0..2).for_each(|node| site.wait_for_problem(node, "witness_trouble"));
        let primary = site.primary();

        // A second failure stops the trading, but only until the witness is back.
        site.rig.nodes[primary] = None;
        site.wait_for_problem(1 - primary, "stalled");
        site.etcd.restart(0);
        site.trades_alone(1 - primary);
        site.start(primary);
    });
}

#[test]
fn the_standby_is_killed() {
    survives(AfPacket, "standby", |site| {
        let primary = site.primary();
        site.rig.nodes[1 - primary] = None;
        site.trades_alone(primary);
        site.start(1 - primary);
    });
}

#[test]
fn the_primary_comes_straight_back_with_its_disk_and_ring_wiped() {
    survives(AfPacket, "process", |site| {
        for _ in 0..2 {
            let primary = site.primary();
            site.rig.nodes[primary] = None;
            std::fs::remove_file(site.rig.ring(primary).unwrap()).unwrap();
            std::fs::remove_dir_all(site.rig.home(primary).journal()).unwrap();
            site.start(primary);
            site.fill_resting();
        }
    });
}

#[test]
fn an_operator_fails_over_and_back_ten_times() {
    survives(AfPacket, "process", |site| {
        for _ in 0..20 {
            let primary = site.primary();
            on_node(&site.rig, primary, "failover").text();
            assert!(leads(site, 1 - primary));
        }
    });
}
