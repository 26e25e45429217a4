//! B3 and CCG on Connect.

use anyhow::Result;
use postern_api::{Action, Cause, Kind, OrderState, Side, TimeInForce};
use postern_dst::{Death, Scenario, World};
use postern_sim::{Command, Direction, Fault, Query, When};
use postern_venues::{Protocol, Status};

use crate::{cause, position, ready, resting};

fn fix(protocol: Protocol) -> Result<World> {
    ready(Scenario { protocol, ..Scenario::default() })
}

/// One tag of each message of this name that a session of ours has sent.
fn sent(world: &mut World, session: &str, name: &str, tag: &str) -> Result<Vec<String>> {
    let transcript = world.exchange(Query::Transcript { session: session.into(), from: 0 });
    let ours =
        transcript.transcript()?.into_iter().filter(|m| m.direction == Direction::FromMember);
    let named = ours.filter(|m| m.message.name == name);
    Ok(named.map(|m| m.message.fields[tag].as_str().unwrap_or_default().to_owned()).collect())
}

#[test]
fn drop_copy_outlasts_thirty_seconds_of_failed_logons_and_keeps_its_numbers() -> Result<()> {
    let mut world = fix(Protocol::B3Fix)?;
    world.settle()?;
    let copy = |world: &World| {
        let (status, _, numbers) = world.engine().unwrap().session(1);
        (status, *numbers)
    };
    let (_, before) = copy(&world);
    world.exchange(Command::inject("copy", Fault::Outage { ms: 30_000 })).done()?;
    for _ in 0..29 {
        world.pass(1000)?;
        assert!(matches!(copy(&world).0, Status::Down | Status::Connecting));
        assert_eq!(world.ask(Action::New(World::terms(0, Side::Buy, 1, 1)))?.kind, Kind::Accepted);
    }
    world.until("the last fill", |world| position(world) == 29)?;
    assert_eq!(world.engine().unwrap().state().unmatched().len(), 29);
    world.until("the drop copy to return", |world| copy(world).0 == Status::Ready)?;
    let (_, after) = copy(&world);
    assert!(after.stream == before.stream && after.next_out > before.next_out + 5, "{after:?}");
    assert_eq!(sent(&mut world, "copy", "SequenceReset", "123")?, ["Y"]);
    world.settle()
}

#[test]
fn an_order_that_never_arrived_is_gap_filled_and_never_sent_again() -> Result<()> {
    for protocol in [Protocol::B3Fix, Protocol::CcgConnect] {
        let mut world = fix(protocol)?;
        world.inject(Fault::FailOver(When::BeforeNextOrder)).done()?;
        assert_eq!(cause(&world.ask(resting(7))?), Some(Cause::NotSent));
        world.settle()?;
        assert!(world.exchange(Query::Ledger).orders()?.iter().all(|order| order.qty != 7));
        assert_eq!(sent(&mut world, "venue", "SequenceReset", "123")?, ["Y"]);
    }
    Ok(())
}

#[test]
fn a_resend_that_b3_cuts_short_is_asked_for_again_and_loses_no_fill() -> Result<()> {
    let scenario = Scenario { protocol: Protocol::B3Fix, resend: true, ..Scenario::default() };
    let mut world = ready(scenario)?;
    world.ask(resting(100))?;
    world.kill(Death::Kill, 20);
    world.pass(10)?;
    world.exchange(Command::FillMany { count: 12 }).done()?;
    world.settle()?;
    assert_eq!(position(&world), 12);
    assert_eq!(sent(&mut world, "venue", "ResendRequest", "16")?.len(), 3);
    Ok(())
}

#[test]
fn resends_are_right_after_the_daily_reset() -> Result<()> {
    let mut world = fix(Protocol::B3Fix)?;
    let lasting = Action::New(World::terms(0, Side::Buy, 9, -1).with_tif(TimeInForce::Gtc));
    (0..5).try_for_each(|_| world.ask(lasting).map(drop))?;
    world.kill(Death::Kill, 50);
    world.pass(10)?;
    world.exchange(Command::NewDay).done()?;
    world.exchange(Command::FillMany { count: 2 }).done()?;
    world.roll_over(false);
    world.settle()?;
    assert_eq!(sent(&mut world, "venue", "Logon", "34")?, ["1", "1"]);
    assert_eq!(
        (sent(&mut world, "venue", "ResendRequest", "7")?, position(&world)),
        (vec!["1".into()], 2)
    );
    Ok(())
}

#[test]
fn a_failed_engine_stops_only_its_contracts_and_their_orders_are_checked_on_its_return()
-> Result<()> {
    let (protocol, cancel_on_disconnect) = (Protocol::CcgConnect, true);
    let mut world =
        ready(Scenario { protocol, cancel_on_disconnect, variant: true, ..Scenario::default() })?;
    let day = world.ask(resting(1))?.order.id;
    world.exchange(Command::SetAvailable { part: "NEAR".into(), available: false }).done()?;
    world.until("the news", |world| world.engine().unwrap().unavailable(0) == 1)?;
    world.kill(Death::Kill, 10);
    world.until("a ready session", |world| world.is_ready())?;
    assert_eq!(cause(&world.ask(resting(1))?), Some(Cause::Unavailable));
    assert_eq!(world.ask(Action::New(World::terms(1, Side::Buy, 1, -1)))?.kind, Kind::Accepted);
    world.settle()?;
    let last = world.reports().iter().rfind(|report| report.order.id == day).unwrap();
    assert_eq!((last.order.state, cause(last)), (OrderState::Cancelled, Some(Cause::Reconciled)));
    Ok(())
}

#[test]
fn an_order_that_outlasts_b3s_mass_cancel_is_cancelled_singly() -> Result<()> {
    let mut world =
        ready(Scenario { protocol: Protocol::B3Fix, amnesia: true, ..Scenario::default() })?;
    let lasting = Action::New(World::terms(0, Side::Buy, 10, -1).with_tif(TimeInForce::Gtc));
    let [lasting, other] = [world.ask(lasting)?, world.ask(resting(5))?].map(|report| report.order);
    world.kill(Death::Kill, 20);
    world.pass(10)?;
    world.exchange(Command::Fill { order: other.venue_id, qty: Some(1) }).done()?;
    world.inject(Fault::ForgetHistory).done()?;
    world.settle()?;
    assert_eq!(sent(&mut world, "venue", "OrderMassActionRequest", "1374")?, ["6"]);
    let last = world.reports().iter().rfind(|report| report.order.id == lasting.id).unwrap();
    assert_eq!((last.order.state, cause(last)), (OrderState::Cancelled, Some(Cause::MassCancel)));
    Ok(())
}

#[test]
fn an_order_whose_acknowledgement_is_lost_for_good_is_cancelled_and_answered() -> Result<()> {
    let mut world =
        ready(Scenario { protocol: Protocol::B3Fix, amnesia: true, ..Scenario::default() })?;
    let lasting = World::terms(0, Side::Buy, 10, -1).with_tif(TimeInForce::Gtc);
    let id = world.submit(Action::New(lasting))?;
    world.until("it to arrive", |world| {
        world.exchange(Query::Summary).summary().unwrap().orders == 1
    })?;
    world.kill(Death::Kill, 20);
    world.pass(10)?;
    world.inject(Fault::ForgetHistory).done()?;
    world.settle()?;
    let own = world.reports().iter().filter(|report| report.order.id == id);
    let story: Vec<_> = own.map(|report| (report.kind, cause(report))).collect();
    assert_eq!(story.last(), Some(&(Kind::Cancelled, Some(Cause::MassCancel))), "{story:?}");
    Ok(())
}

#[test]
fn a_client_hears_that_a_cancel_on_disconnect_is_pending_and_then_how_it_ended() -> Result<()> {
    let (protocol, cancel_on_disconnect) = (Protocol::CcgConnect, true);
    let told_after = |fault| -> Result<Vec<(Kind, bool)>> {
        let mut world = ready(Scenario { protocol, cancel_on_disconnect, ..Scenario::default() })?;
        let day = world.ask(resting(1))?.order.id;
        let lasting = Action::New(World::terms(0, Side::Buy, 1, -1).with_tif(TimeInForce::Gtc));
        let lasting = world.ask(lasting)?.order.id;
        world.inject(fault).done()?;
        world.until("two more reports", |world| world.reports().len() >= 4)?;
        world.settle()?;
        let about = |id| world.reports().iter().filter(move |report| report.order.id == id);
        assert_eq!(about(lasting).count(), 1);
        Ok(about(day).skip(1).map(|report| (report.kind, report.order.cancelling)).collect())
    };
    let pending = (Kind::ChangePending, true);
    assert_eq!(told_after(Fault::Outage { ms: 50 })?, [pending, (Kind::Cancelled, false)]);
    // The simulator cancels nothing when it ends a logon in good order.
    assert_eq!(told_after(Fault::Terminate { code: 0 })?, [pending, (Kind::ChangeRejected, false)]);
    Ok(())
}
