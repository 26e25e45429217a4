//! A node that hangs without dying.

use crate::support::*;

fn paired() -> Result<(World, usize)> {
    let mut world = World::new(Scenario { nodes: 2, ..Scenario::default() }, 1)?;
    world.settle()?;
    let leader = world.leader().unwrap();
    Ok((world, leader))
}

#[test]
fn a_primary_whose_disk_hangs_is_replaced() -> Result<()> {
    let (mut world, leader) = paired()?;
    world.stall_journal(leader, 60_000);
    world.ask(resting(1))?;
    world.until("a takeover", |world| world.leader() == Some(1 - leader) && world.is_ready())?;
    assert_eq!(world.ask(resting(2))?.kind, Kind::Accepted);
    world.settle()
}

#[test]
fn a_standby_whose_disk_hangs_does_not_hold_up_a_logon() -> Result<()> {
    let (mut world, leader) = paired()?;
    world.stall_journal(1 - leader, 60_000);
    world.inject(Fault::Disconnect(When::Now)).done()?;
    world.until("the logon to end", |world| !world.is_ready())?;
    world.until("the next", |world| world.is_ready())?;
    assert_eq!((world.leader(), world.ask(resting(1))?.kind), (Some(leader), Kind::Accepted));
    world.settle()
}
