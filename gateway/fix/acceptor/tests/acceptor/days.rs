//! Resets, new days and checkpoints.

use postern_api::session::SECOND;
use postern_fix_acceptor::{ClientSession, Recovery};

use crate::node::Node;
use crate::world::{World, buy, cancel, settings};

#[test]
fn a_reset_repeats_only_the_reports_that_the_oms_has_not_confirmed() {
    let mut world = World::with_order("a");
    world.expect(&["150=0"]);
    world.node.fill();
    let fill = world.expect(&["150=F|97="]).remove(0);
    world.disconnect();
    world.node.fill();
    world.work();
    world.connect(true).unwrap();
    world.expect(&[&format!("34=2|97=Y|17={}", fill[&17]), "34=3|97=|14=2"]);
    world.pass(SECOND);
    world.settle();
    world.connect(true).unwrap();
    world.expect(&[]);
}

#[test]
fn a_new_day_logs_the_oms_out_and_keeps_only_what_is_open() {
    let mut world = World::new();
    [buy("done"), buy("open"), cancel("gone", "done")].iter().for_each(|it| world.trade(it));
    world.node.fill();
    world.expect(&["150=0", "150=0", "150=4", "150=F"]);
    world.day += 1;
    world.settle();
    assert!(!world.connected);

    world.crash(world.node.safe);
    world.oms.restart();
    world.connect(false).unwrap();
    world.expect(&[]);
    [buy("open"), buy("done"), cancel("c", "open")].iter().for_each(|it| world.trade(it));
    world.expect(&["34=2|103=6", "150=0|37=3", "150=4|37=2|14=1|6=20"]);
}

#[test]
fn an_order_is_remembered_until_the_oms_has_confirmed_its_reports() {
    let mut world = World::new();
    world.oms.send(&buy("once"));
    (0..2).for_each(|_| world.work());
    (0..3).for_each(|_| world.node.fill());
    world.work();
    for _ in 0..2 {
        world.disconnect();
        world.day += 1;
        world.work();
        // It logs on, and reads nothing.
        world.connect(true).unwrap();
        world.work();
    }
    world.expect(&["150=0|97=Y", "150=F", "150=F", "150=F|39=2"]);
    world.trade(&buy("once").replace("35=D", "35=D|97=Y"));
    world.expect(&["150=I|39=2"]);
}

#[test]
fn resends_after_a_new_day_are_of_that_day() {
    let mut world = World::with_order("yesterday");
    world.expect(&["34=2"]);
    world.day += 1;
    world.settle();
    world.oms.restart();
    world.log_on();
    world.oms.send(&buy("today"));
    (0..2).for_each(|_| world.work());
    world.connect(false).unwrap();
    world.expect(&["34=2|43=Y|11=today"]);
}

#[test]
fn a_crash_anywhere_in_a_new_days_notes_loses_nothing() {
    for kept in 0.. {
        let mut world = World::new();
        (0..60).for_each(|name| world.oms.send(&buy(&name.to_string())));
        world.expect(&["150=0"; 60]);
        world.pass(SECOND);
        world.settle();
        world.disconnect();
        (0..40).for_each(|_| world.node.fill());
        world.work();
        world.day += 1;
        world.poll();
        while world.journal() {}
        let (safe, notes) = (world.node.safe, world.node.journal.len() - world.node.safe);
        assert!(notes > 3);

        world.crash(safe + kept);
        world.oms.restart();
        world.connect(false).unwrap();
        world.expect(&["150=F|97="; 40]);
        world.trade(&cancel("c", "59"));
        world.expect(&["150=4|41=59"]);
        if kept == notes {
            break;
        }
    }
}

#[test]
fn a_client_whose_notes_are_gone_must_reset_at_logon() {
    let mut world = World::of(Node::default());
    let resume = world.node.attach().1;
    world.acceptor =
        ClientSession::open(settings(), Recovery::lost(), resume, world.day, world.now());
    world.work();
    world.crash(world.node.safe);
    assert!(world.connect(false).unwrap_err().contains("141=Y"));
    for reset in [true, false] {
        world.connect(reset).unwrap();
        world.settle();
    }
}
