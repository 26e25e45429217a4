//! The types and steps that every steered test uses.

pub use anyhow::Result;
pub use postern_api::{Action, Cause, Kind, OrderState, Report, RequestId, Side, TimeInForce};
pub use postern_dst::{Cme, ConfigVariant, Crash, Scenario, World};
pub use postern_engine::{AccountRules, ClientRules, Limits, Rules, Target, Throttle};
pub use postern_sim::{Command, Direction, Exchanged, Fault, Query, When};
pub use postern_venues::{Protocol, Status};

pub fn ready(scenario: Scenario) -> Result<World> {
    let mut world = World::new(scenario, 1)?;
    world.until("a ready session", |world| world.is_ready())?;
    Ok(world)
}

pub fn ready_on(protocol: Protocol) -> Result<World> {
    ready(Scenario { protocol, ..Scenario::default() })
}

/// A world whose exchange may lose reports for good.
pub fn lossy(protocol: Protocol) -> Result<World> {
    ready(Scenario { protocol, loses_history: true, ..Scenario::default() })
}

/// Kills the node for so many milliseconds, and lets the exchange notice.
pub fn outage(world: &mut World, milliseconds: u64) -> Result<()> {
    world.kill(Crash::Kill, milliseconds);
    world.pass(10)
}

/// Begins a new trading day on both sides, while the node is down.
pub fn restart_on_a_new_day(world: &mut World) -> Result<()> {
    outage(world, 50)?;
    world.exchange(Command::NewDay).done()?;
    world.roll_over(false);
    Ok(())
}

/// The last report that the first client has had about an order.
pub fn last_report(world: &World, order: RequestId) -> &Report {
    world.reports().iter().rfind(|report| report.order.id == order).unwrap()
}

/// Rules under which only client 1 trades, with these limits.
pub fn only_client(limits: Limits, client: ClientRules) -> Rules {
    Rules {
        clients: vec![ClientRules { id: 1, limits: Some(limits), ..client }],
        ..Rules::default()
    }
}

pub fn resting(qty: u64) -> Action {
    Action::New(World::terms(0, Side::Buy, qty, -1))
}

/// Asks the leader to throw a kill switch, and says whether there is one.
pub fn throw_kill_switch(world: &mut World, target: Target) -> bool {
    world.leader().is_some_and(|leader| world.ask_to_kill(leader, target))
}

pub fn gtc(instrument: usize, qty: u64) -> Action {
    Action::New(World::terms(instrument, Side::Buy, qty, -1).with_tif(TimeInForce::Gtc))
}

pub fn position(world: &World) -> i64 {
    world.engine().unwrap().state().positions().map(|(_, position)| position).sum()
}

/// One field of each of our messages of this template.
pub fn sent(world: &mut World, template: u16, field: &str) -> Result<Vec<String>> {
    let ours =
        |m: &&Exchanged| m.direction == Direction::FromMember && m.message.template == template;
    let transcript = world.transcript()?;
    let value = |m: &Exchanged| m.message.fields[field].to_string().trim_matches('"').to_owned();
    Ok(transcript.iter().filter(ours).map(value).collect())
}

pub fn open_orders(world: &mut World) -> usize {
    world.exchange(Query::OpenOrders).orders().unwrap().len()
}

pub fn cause(report: &Report) -> Option<Cause> {
    report.reason.as_ref().map(|reason| reason.cause)
}

/// Lets everything settle, and then stalls the journal, so that a power loss loses what follows.
pub fn stop_journalling(world: &mut World) -> Result<()> {
    world.rest().map(|()| world.stall_journal(0, 1000))
}
