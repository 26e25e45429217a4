//! Nothing is sent or booked twice, and nothing that was withdrawn is sent at all.

use postern_node::config::Durability;

use crate::support::*;

fn quantities(world: &mut World) -> Vec<u64> {
    world.ledger().unwrap().iter().map(|order| order.qty).collect()
}

#[test]
fn a_fix_order_that_fills_before_a_new_day_and_is_resent_in_it_trades_once() -> Result<()> {
    for absence in [100, 3000] {
        let mut world = ready(Scenario { oms: true, ..Scenario::default() })?;
        world.submit_by_fix(World::terms(0, Side::Buy, 1, 1));
        world.until("it to arrive", |world| quantities(world) == [1])?;
        world.drop_oms(absence);
        world.pass(50)?;
        world.roll_over(false);
        world.pass(absence + 100)?;
        world.rest()?;
        assert_eq!((quantities(&mut world), position(&world)), (vec![1], 1));
        world.settle()?;
    }
    Ok(())
}

#[test]
fn a_fill_that_is_repeated_under_a_new_number_is_booked_once() -> Result<()> {
    for protocol in Protocol::ALL {
        let mut world = ready_on(protocol)?;
        let order = world.ask(resting(10))?.order.venue_id;
        for (qty, held) in [(3, 3), (7, 10)] {
            world.exchange(Command::Fill { order, qty: Some(qty) }).done()?;
            world.inject(Fault::RepeatTrade).done()?;
            world.rest()?;
            assert_eq!(position(&world), held, "{protocol}");
        }
        world.settle()?;
    }
    Ok(())
}

#[test]
fn an_order_that_is_cancelled_while_it_waits_for_the_throttle_is_never_sent() -> Result<()> {
    let throttles = vec![Some(Throttle { orders: 1, cancels: 10 })];
    let rules = Rules { throttles, ..Rules::default() };
    let mut world = ready(Scenario { rules, ..Scenario::default() })?;
    world.ask(resting(1))?;
    world.pass(500)?;
    let order = world.submit(Action::New(World::terms(0, Side::Buy, 2, 1)))?;
    let answer = world.ask(Action::Cancel(order))?;
    assert_eq!((answer.kind, cause(&answer)), (Kind::Cancelled, Some(Cause::Withdrawn)));
    world.pass(1500)?;
    assert_eq!(quantities(&mut world), [1]);
    world.settle()
}

#[test]
fn a_record_whose_sync_failed_is_written_again_before_it_counts_as_durable() -> Result<()> {
    for seed in 0..8 {
        let durability = Durability::Disk;
        let mut world = World::new(Scenario { durability, ..Scenario::default() }, seed)?;
        world.rest()?;
        world.fail_sync(0);
        world.submit(resting(1))?;
        world.until("the node to exit", |world| world.leader().is_none())?;
        world.rest()?;
        assert_eq!(world.ask(resting(2))?.kind, Kind::Accepted);
        world.kill(Crash::PowerLoss, 10);
        world.settle()?;
    }
    Ok(())
}
