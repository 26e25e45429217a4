//! A spread's legs, in the positions and against the limits.

use crate::support::*;

const NEAR: usize = 0;
const FAR: usize = 1;
const SPREAD: usize = 2;

fn order(instrument: usize, side: Side, qty: u64, aggression: i64) -> Action {
    Action::New(World::terms(instrument, side, qty, aggression))
}

fn positions(world: &World) -> [i64; 3] {
    ["NEAR", "FAR", "SPREAD"].map(|name| {
        let mut all = world.engine().unwrap().state().positions();
        all.find(|it| it.0.to_string() == name).map_or(0, |it| it.1)
    })
}

#[test]
fn a_trade_in_a_spread_books_its_legs_and_so_does_its_bust() -> Result<()> {
    let mut world = ready(Scenario { nodes: 2, ..Scenario::default() })?;
    world.ask(order(NEAR, Side::Buy, 5, 1))?;
    world.ask(order(SPREAD, Side::Sell, 3, 1))?;
    world.rest()?;
    assert_eq!(positions(&world), [2, 3, -3]);
    let trade = world.reports().last().and_then(|report| report.trade).unwrap();
    world.kill(Crash::PowerLoss, 50);
    world.exchange(Command::Bust { trade: trade.id }).done()?;
    world.rest()?;
    assert_eq!(positions(&world), [2 + trade.qty, 3 - trade.qty, trade.qty - 3]);
    world.settle()
}

#[test]
fn a_legs_limit_counts_the_spreads_fills_and_its_open_orders() -> Result<()> {
    let limits = Limits { max_long: 100, max_short: 100, ..Scenario::default().limits };
    let mut world = ready(Scenario { limits, ..Scenario::default() })?;
    world.ask(order(SPREAD, Side::Buy, 40, 1))?;
    world.ask(order(SPREAD, Side::Buy, 20, -1))?;
    world.rest()?;
    let reason =
        |world: &mut World, action| world.ask(action).unwrap().reason.map(|it| it.to_string());
    let long = "worst-case long position 101 is above max_long 100";
    assert_eq!(reason(&mut world, order(NEAR, Side::Buy, 41, -1)).as_deref(), Some(long));
    assert_eq!(reason(&mut world, order(FAR, Side::Sell, 30, -1)), None);
    let short = "worst-case short position 101 is above max_short 100 for leg FAR";
    assert_eq!(reason(&mut world, order(SPREAD, Side::Buy, 11, -1)).as_deref(), Some(short));
    assert_eq!(reason(&mut world, order(SPREAD, Side::Buy, 10, -1)), None);
    assert_eq!(reason(&mut world, order(SPREAD, Side::Sell, 100, -2)), None);
    world.settle()
}

#[test]
fn gross_exposure_adds_up_a_spread_and_both_its_legs() -> Result<()> {
    // One spread is worth 0.50, and its legs 20.00 and 20.50.
    let mut scenario = Scenario::default();
    scenario.rules.limits.max_gross = 410;
    let mut world = ready(scenario)?;
    assert_eq!(cause(&world.ask(order(SPREAD, Side::Buy, 11, -1))?), Some(Cause::GrossExposure));
    assert_eq!(world.ask(order(SPREAD, Side::Buy, 10, -1))?.kind, Kind::Accepted);
    assert_eq!(world.engine().unwrap().usage(0).next().unwrap().gross, 410);
    Ok(())
}

#[test]
fn a_kill_switch_on_a_leg_stops_its_spreads() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    world.ask(order(SPREAD, Side::Buy, 1, -1))?;
    world.ask(order(NEAR, Side::Buy, 1, -1))?;
    assert!(throw_kill_switch(&mut world, Target::Instrument("FAR".parse()?)));
    world.rest()?;
    assert_eq!(open_orders(&mut world), 1);
    assert_eq!(cause(&world.ask(order(SPREAD, Side::Buy, 1, -1))?), Some(Cause::Killed));
    world.settle()
}
