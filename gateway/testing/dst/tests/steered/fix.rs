//! B3 and CCG on Connect.

use crate::support::*;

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
    let mut world = ready_on(Protocol::B3Fix)?;
    world.settle()?;
    let copy = |world: &World| {
        let (status, _, numbers) = world.engine().unwrap().session(1);
        (status, numbers)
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
        let mut world = ready_on(protocol)?;
        world.inject(Fault::FailOver(When::BeforeNextOrder)).done()?;
        assert_eq!(cause(&world.ask(resting(7))?), Some(Cause::NotSent));
        world.settle()?;
        assert!(world.ledger()?.iter().all(|order| order.qty != 7));
        assert_eq!(sent(&mut world, "venue", "SequenceReset", "123")?, ["Y"]);
    }
    Ok(())
}

#[test]
fn a_resend_that_b3_cuts_short_is_asked_for_again_and_loses_no_fill() -> Result<()> {
    let scenario = Scenario { protocol: Protocol::B3Fix, resend: true, ..Scenario::default() };
    let mut world = ready(scenario)?;
    world.ask(resting(100))?;
    outage(&mut world, 20)?;
    world.exchange(Command::FillMany { count: 12 }).done()?;
    world.settle()?;
    assert_eq!(position(&world), 12);
    assert_eq!(sent(&mut world, "venue", "ResendRequest", "16")?.len(), 3);
    Ok(())
}

#[test]
fn resends_are_right_after_the_daily_reset() -> Result<()> {
    let mut world = ready_on(Protocol::B3Fix)?;
    (0..5).try_for_each(|_| world.ask(gtc(0, 9)).map(drop))?;
    outage(&mut world, 50)?;
    world.exchange(Command::NewDay).done()?;
    world.exchange(Command::FillMany { count: 2 }).done()?;
    world.roll_over(false);
    world.settle()?;
    assert_eq!(sent(&mut world, "venue", "Logon", "34")?, ["1", "1"]);
    assert_eq!(sent(&mut world, "venue", "ResendRequest", "7")?, ["1"]);
    assert_eq!(position(&world), 2);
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
    world.until("the news", |world| world.engine().unwrap().summary(0).unavailable == 1)?;
    world.kill(Crash::Kill, 10);
    world.until("a ready session", |world| world.is_ready())?;
    assert_eq!(cause(&world.ask(resting(1))?), Some(Cause::Unavailable));
    assert_eq!(world.ask(Action::New(World::terms(1, Side::Buy, 1, -1)))?.kind, Kind::Accepted);
    world.settle()?;
    let last = last_report(&world, day);
    assert_eq!((last.order.state, cause(last)), (OrderState::Cancelled, Some(Cause::Reconciled)));
    Ok(())
}

#[test]
fn an_order_that_outlasts_b3s_mass_cancel_is_cancelled_singly() -> Result<()> {
    let mut world = lossy(Protocol::B3Fix)?;
    let [gtc, other] = [world.ask(gtc(0, 10))?, world.ask(resting(5))?].map(|report| report.order);
    outage(&mut world, 20)?;
    world.exchange(Command::Fill { order: other.venue_id, qty: Some(1) }).done()?;
    world.inject(Fault::ForgetHistory).done()?;
    world.settle()?;
    assert_eq!(sent(&mut world, "venue", "OrderMassActionRequest", "1374")?, ["6"]);
    let last = last_report(&world, gtc.id);
    assert_eq!((last.order.state, cause(last)), (OrderState::Cancelled, Some(Cause::MassCancel)));
    Ok(())
}

#[test]
fn an_order_whose_acknowledgement_is_lost_for_good_is_cancelled_and_answered() -> Result<()> {
    let mut world = lossy(Protocol::B3Fix)?;
    let id = world.submit(gtc(0, 10))?;
    world.until("it to arrive", |world| {
        world.exchange(Query::Summary).summary().unwrap().orders == 1
    })?;
    outage(&mut world, 20)?;
    world.inject(Fault::ForgetHistory).done()?;
    world.settle()?;
    let own = world.reports().iter().filter(|report| report.order.id == id);
    let history: Vec<_> = own.map(|report| (report.kind, cause(report))).collect();
    assert_eq!(history.last(), Some(&(Kind::Cancelled, Some(Cause::MassCancel))), "{history:?}");
    Ok(())
}

#[test]
fn a_client_hears_that_a_cancel_on_disconnect_is_pending_and_then_how_it_ended() -> Result<()> {
    let (protocol, cancel_on_disconnect) = (Protocol::CcgConnect, true);
    let told_after = |fault| -> Result<Vec<(Kind, bool)>> {
        let mut world = ready(Scenario { protocol, cancel_on_disconnect, ..Scenario::default() })?;
        let day = world.ask(resting(1))?.order.id;
        let gtc = world.ask(gtc(0, 1))?.order.id;
        world.inject(fault).done()?;
        world.until("two more reports", |world| world.reports().len() >= 4)?;
        world.settle()?;
        let about = |id| world.reports().iter().filter(move |report| report.order.id == id);
        assert_eq!(about(gtc).count(), 1);
        Ok(about(day).skip(1).map(|report| (report.kind, report.order.cancelling)).collect())
    };
    let pending = (Kind::ChangePending, true);
    assert_eq!(told_after(Fault::Outage { ms: 50 })?, [pending, (Kind::Cancelled, false)]);
    // The simulator cancels nothing when it ends a logon in good order.
    assert_eq!(told_after(Fault::Terminate { code: 0 })?, [pending, (Kind::ChangeRejected, false)]);
    Ok(())
}
