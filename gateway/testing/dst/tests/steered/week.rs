//! A trading week on each venue, with a rollover every night and a failover every day.

use anyhow::{Context, ensure};
use fastrand::Rng;

use crate::support::*;

const ORDERS_A_DAY: usize = 200;

/// Orders that fill or rest, and cancels of some. It ends with requests in flight.
fn trade(world: &mut World, rng: &mut Rng) -> Result<()> {
    for _ in 0..ORDERS_A_DAY / 2 {
        world.step()?;
        let (client, side) = (rng.u16(1..=2), [Side::Buy, Side::Sell][rng.usize(..2)]);
        let terms = World::terms(rng.usize(..2), side, rng.u64(1..50), [-3, -2, 1][rng.usize(..3)]);
        let id = world.submit_as(client, Action::New(terms))?;
        if rng.u8(..4) == 0 {
            world.submit_as(client, Action::Cancel(id))?;
        }
    }
    Ok(())
}

fn day(world: &mut World, rng: &mut Rng, crash: Crash) -> Result<()> {
    world.settle()?;
    let (first, reports) = (world.leader().context("no node leads")?, world.reports().len());
    trade(world, rng)?;
    world.kill(crash, 2000);
    world.until("a takeover", |world| world.leader() == Some(1 - first) && world.is_ready())?;
    trade(world, rng)?;
    world.settle()?;
    ensure!(world.reports()[reports..].iter().any(|report| report.kind == Kind::Fill));
    world.exchange(Command::EndDay).done()?;
    world.settle()
}

fn week(protocol: Protocol) -> Result<()> {
    // The table has room for one day's orders, so each rollover must make room for the next.
    let max_orders = ORDERS_A_DAY * 3 / 2;
    let scenario =
        Scenario { protocol, nodes: 2, max_orders, transcript: false, ..Scenario::default() };
    let (mut world, mut rng) = (World::new(scenario, 1)?, Rng::with_seed(1));
    for number in 0..6 {
        let crash = [Crash::Kill, Crash::PowerLoss][number % 2];
        day(&mut world, &mut rng, crash).with_context(|| format!("day {number}"))?;
        let weekend = number == 4;
        world.exchange(if weekend { Command::NewWeek } else { Command::NewDay }).done()?;
        world.roll_over(weekend);
        world.pass(100)?;
    }
    world.settle()?;
    ensure!(
        world.reports().iter().all(|report| report.order.state != OrderState::Unknown
            || report.kind == Kind::ChangeRejected)
    );
    Ok(())
}

#[test]
fn every_venue_keeps_the_promises_from_monday_to_monday() -> Result<()> {
    Protocol::ALL.into_iter().try_for_each(|protocol| week(protocol).context(protocol.as_str()))
}
