//! TWIME, which numbers none of our messages and has no status request.

use postern_engine::Command::ChangePassword;
use postern_venues::twime;

use crate::support::*;

const RETRANSMIT_REQUEST: u16 = 2;
const NEW_ORDER: u16 = 13;
const CANCEL: u16 = 14;

fn twime(nodes: usize) -> Result<World> {
    ready(Scenario { protocol: Protocol::Twime, nodes, ..Scenario::default() })
}

#[test]
fn an_order_that_never_arrived_is_not_sent_once_a_barrier_is_answered() -> Result<()> {
    let mut world = twime(1)?;
    world.inject(Fault::Disconnect(When::BeforeNextOrder)).done()?;
    assert_eq!(cause(&world.ask(resting(1))?), Some(Cause::NotSent));
    let barrier = sent(&mut world, CANCEL, "ClOrdID")?;
    assert!(barrier.len() == 1 && barrier == sent(&mut world, CANCEL, "OrigClOrdID")?);
    assert!(world.ledger()?.is_empty());
    world.settle()
}

#[test]
fn an_order_whose_answer_was_lost_is_found_by_the_replay_with_no_barrier() -> Result<()> {
    let mut world = twime(1)?;
    world.inject(Fault::Disconnect(When::AfterNextOrder)).done()?;
    assert_eq!(world.ask(resting(1))?.kind, Kind::Accepted);
    world.settle()?;
    assert_eq!(sent(&mut world, RETRANSMIT_REQUEST, "BeginSeqNo")?, ["0"]);
    assert!(sent(&mut world, CANCEL, "ClOrdID")?.is_empty());
    Ok(())
}

#[test]
fn a_lost_tail_is_rebuilt_through_a_chain_of_replaces() -> Result<()> {
    let mut world = twime(1)?;
    world.pass(50)?;
    world.stall_journal(0, 10_000);
    let order = world.ask(resting(1))?.order.id;
    for qty in [2, 3] {
        world.ask(Action::Replace { order, qty: Some(qty), price: None })?;
    }
    world.kill(Crash::PowerLoss, 20);
    world.exchange(Command::FillMany { count: 2 }).done()?;
    world.settle()?;
    assert_eq!(position(&world), 2);
    let cancelled = world.ask(Action::Cancel(order))?;
    assert_eq!((cancelled.kind, cancelled.order.filled), (Kind::Cancelled, 2));
    assert_eq!(sent(&mut world, NEW_ORDER, "OrderQty")?, ["1", "1"]);
    Ok(())
}

#[test]
fn a_gap_is_fetched_ten_messages_at_a_time() -> Result<()> {
    let mut world = twime(1)?;
    world.ask(resting(100))?;
    outage(&mut world, 20)?;
    world.exchange(Command::FillMany { count: 25 }).done()?;
    world.settle()?;
    assert_eq!(sent(&mut world, RETRANSMIT_REQUEST, "Count")?, ["10", "10", "5"]);
    assert_eq!(position(&world), 25);
    Ok(())
}

#[test]
fn when_reports_are_lost_for_good_a_mass_cancel_shows_what_had_traded() -> Result<()> {
    let mut world = lossy(Protocol::Twime)?;
    let order = world.ask(resting(10))?.order.id;
    outage(&mut world, 20)?;
    world.exchange(Command::FillMany { count: 4 }).done()?;
    world.inject(Fault::ForgetHistory).done()?;
    world.settle()?;
    let last = last_report(&world, order).order;
    assert_eq!((last.state, last.filled, position(&world)), (OrderState::Cancelled, 4, 4));
    Ok(())
}

#[test]
fn an_order_whose_end_went_with_the_night_is_unknown() -> Result<()> {
    let mut world = twime(1)?;
    let order = world.ask(resting(1))?.order.id;
    restart_on_a_new_day(&mut world)?;
    world.settle()?;
    let last = last_report(&world, order);
    assert_eq!((last.order.state, cause(last)), (OrderState::Unknown, Some(Cause::Forgotten)));
    Ok(())
}

#[test]
fn a_password_change_survives_any_crash_at_any_moment() -> Result<()> {
    let crashes = [(1, Crash::Kill), (1, Crash::PowerLoss), (2, Crash::PowerLoss)];
    let mut granted = [0; 2];
    for ((nodes, crash), steps) in crashes.into_iter().flat_map(|it| (0..14).map(move |n| (it, n)))
    {
        let mut world = twime(nodes)?;
        world.settle()?;
        world.command(ChangePassword(twime::password("Second-2").unwrap())).unwrap();
        (0..steps).try_for_each(|_| world.step())?;
        world.kill(crash, 500);
        world.settle()?;
        let transcript = world.transcript()?;
        granted[usize::from(transcript.iter().any(|m| m.message.name == "ChangePasswordAck"))] += 1;
        assert_eq!(world.ask(Action::New(World::terms(0, Side::Buy, 1, 1)))?.kind, Kind::Accepted);
    }
    assert!(granted[0] > 0 && granted[1] > 0, "deaths before and after the change: {granted:?}");
    Ok(())
}
