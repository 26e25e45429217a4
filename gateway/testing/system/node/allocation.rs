//! The trading thread never allocates once warm. Here the node runs in this process, under an
//! allocator that counts.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use postern_node::{Config, admin};
use postern_testkit::allocations::{CALLS, Counting};

use crate::drop_copy::copied;
use crate::support::*;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The count is the whole process's, so the protocols take turns.
#[test]
fn the_trading_thread_allocates_to_start_and_never_once_warm() {
    allocates_only_to_start(Protocol::Ilink3, 100_000);
    allocates_only_to_start(Protocol::Twime, 10_000);
    // Each of these orders waits for the disk.
    allocates_only_to_start(Protocol::CcgBinary, 3000);
    allocates_only_to_start(Protocol::B3Fix, 5000);
    allocates_only_to_start(Protocol::CcgConnect, 5000);
}

/// A FIX venue runs with a drop copy.
fn allocates_only_to_start(protocol: Protocol, orders: u64) {
    let cold = CALLS.load(SeqCst);
    let setup = if protocol.is_fix() { copied(protocol) } else { setup_for(protocol, "") };
    let mut rig = NodeRig::new(setup);
    rig.start_sim().unwrap();
    let (config, stop) = (Config::load(&rig.config(0)).unwrap(), Arc::new(AtomicBool::new(false)));
    let flag = stop.clone();
    let node = std::thread::spawn(move || postern_node::run(&config, &*flag));
    let status = || admin::status(&rig.home(0).admin_socket()).ok();
    wait_for("a logon", || status().filter(|status| status["sessions"][0]["state"] == "ready"));
    let mut strategy = Strategy::attach(&rig);
    strategy.trade(100);
    let warm = CALLS.load(SeqCst);
    assert_ne!(warm, cold, "the counter has missed the thread's start");

    for round in 1..=10 {
        strategy.trade(orders / 10);
        // Operators and other clients come and go meanwhile, and one is refused.
        rig.buy(round, 1, "20.001").fails(1, "tick");
        rig.run("positions").text();
        rig.run("status").text();
    }
    strategy.drain();
    rig.run(&format!("session resend --from {orders}")).text();
    if matches!(protocol, Protocol::Twime | Protocol::B3Fix) {
        rig.write("new", "Second22");
        let change = format!("session change-password --password-file new --session {protocol}");
        rig.run(&change).text();
    }
    assert_eq!(CALLS.load(SeqCst), warm, "{protocol}");
    let mix = [strategy.tally.fills, strategy.cancelled, strategy.replaced];
    assert!(mix.iter().all(|&count| count > orders / 100), "fills, cancels and replaces: {mix:?}");

    stop.store(true, SeqCst);
    node.join().unwrap().unwrap();
    assert!(CALLS.load(SeqCst) > warm, "the counter has missed the thread's end");
}
