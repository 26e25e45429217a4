//! Single faults, steered by hand under the simulated clock, and a few seeds.

mod at_most_once;
mod ccg_binary;
mod cme;
mod controls;
mod fix;
mod ilink3;
mod kills;
mod late_news;
mod limits;
mod mass_requests;
mod model;
mod pair;
mod spreads;
mod twime;
mod week;

use anyhow::Result;
use postern_api::{Action, Cause, Report, Side, TimeInForce};
use postern_dst::{Scenario, World};
use postern_engine::Target;
use postern_sim::{Direction, Exchanged, Query};
use postern_venues::Protocol;

fn ready(scenario: Scenario) -> Result<World> {
    let mut world = World::new(scenario, 1)?;
    world.until("a ready session", |world| world.is_ready())?;
    Ok(world)
}

fn resting(qty: u64) -> Action {
    Action::New(World::terms(0, Side::Buy, qty, -1))
}

/// Asks the leader to throw a kill switch, and says whether there is one.
fn throw(world: &mut World, target: Target) -> bool {
    world.leader().is_some_and(|leader| world.ask_to_kill(leader, target))
}

fn lasting(instrument: usize, qty: u64) -> Action {
    Action::New(World::terms(instrument, Side::Buy, qty, -1).with_tif(TimeInForce::Gtc))
}

fn position(world: &World) -> i64 {
    world.engine().unwrap().state().positions().map(|(_, position)| position).sum()
}

/// One field of each of our messages of this template.
fn sent(world: &mut World, template: u16, field: &str) -> Result<Vec<String>> {
    let ours =
        |m: &&Exchanged| m.direction == Direction::FromMember && m.message.template == template;
    let transcript = world.transcript()?;
    let value = |m: &Exchanged| m.message.fields[field].to_string().trim_matches('"').to_owned();
    Ok(transcript.iter().filter(ours).map(value).collect())
}

fn open_orders(world: &mut World) -> usize {
    world.exchange(Query::OpenOrders).orders().unwrap().len()
}

fn cause(report: &Report) -> Option<Cause> {
    report.reason.as_ref().map(|reason| reason.cause)
}

#[test]
fn the_first_seeds_keep_the_promises() {
    for (seed, nodes) in (0..60).flat_map(|seed| [(seed, 1), (seed, 2)]) {
        postern_dst::run(seed, Protocol::ALL[seed as usize % Protocol::ALL.len()], nodes)
            .unwrap_or_else(|error| panic!("seed {seed}, {nodes} nodes: {error:#}"));
    }
}

#[test]
fn a_seed_tells_the_same_story_twice() -> Result<()> {
    let story = |seed| -> Result<_> {
        let mut world = World::new(Scenario { nodes: 2, ..Scenario::default() }, seed)?;
        world.settle()?;
        world.submit(resting(1))?;
        world.kill(postern_dst::Death::PowerLoss, 50);
        world.settle()?;
        Ok((world.transcript()?, world.reports().to_vec()))
    };
    assert!(story(1)? == story(1)? && story(1)? != story(2)?);
    Ok(())
}
