//! CCG binary, whose answers say little and may come twice.

use crate::support::*;

const LOGON: u16 = b'A' as u16;
const NEW_ORDER: u16 = b'D' as u16;

fn ccg(resend: bool) -> Result<World> {
    ready(Scenario { protocol: Protocol::CcgBinary, resend, ..Scenario::default() })
}

#[test]
fn an_order_waits_until_its_record_is_safe() -> Result<()> {
    let mut world = ccg(false)?;
    world.stall_journal(0, 100);
    world.submit(resting(1))?;
    world.pass(90)?;
    assert!(world.ledger()?.is_empty());
    world.pass(30)?;
    assert_eq!(world.ledger()?.len(), 1);
    Ok(())
}

#[test]
fn what_never_arrived_is_reported_or_sent_again_as_the_setting_says() -> Result<()> {
    for (resend, expected) in [(false, Some(Cause::NotSent)), (true, None)] {
        let mut world = ccg(resend)?;
        world.ask(resting(1))?;
        world.inject(Fault::FailOver(When::BeforeNextOrder)).done()?;
        assert_eq!(cause(&world.ask(resting(2))?), expected);
        world.settle()?;
        let orders = world.ledger()?;
        assert_eq!(orders.iter().filter(|order| order.qty == 2).count(), usize::from(resend));
    }
    Ok(())
}

#[test]
fn an_order_that_has_grown_old_is_not_sent_again() -> Result<()> {
    let mut world = ccg(true)?;
    world.inject(Fault::Disconnect(When::BeforeNextOrder)).done()?;
    let order = world.submit(resting(2))?;
    world.until("the connection to go", |world| world.status() != Some(Status::Ready))?;
    world.kill(Crash::Kill, 1200);
    world.settle()?;
    let answer = world.reports().iter().find(|report| report.request == Some(order)).unwrap();
    assert_eq!(cause(answer), Some(Cause::NotSent));
    Ok(())
}

#[test]
fn a_whole_day_that_is_repeated_under_new_numbers_tells_the_client_nothing() -> Result<()> {
    let mut world = ccg(false)?;
    let order = world.ask(resting(10))?.order.id;
    world.ask(Action::Replace { order, qty: Some(20), price: None })?;
    world.exchange(Command::FillMany { count: 1 }).done()?;
    world.exchange(Command::Fill { order: 1, qty: Some(5) }).done()?;
    let trades = world.ledger()?.remove(0).trades;
    world.exchange(Command::Bust { trade: trades[0].id }).done()?;
    let mut trade = trades[1].id;
    for qty in [4, 3] {
        world.exchange(Command::Correct { trade, qty, price: trades[1].price }).done()?;
        trade = world.ledger()?[0].trades.last().unwrap().id;
    }
    world.ask(Action::Cancel(order))?;
    world.settle()?;
    let (told, numbered) = (world.reports().len(), world.engine().unwrap().session(0).2.next_in);
    world.kill(Crash::PowerLoss, 10);
    world.inject(Fault::Repeat { count: numbered - 1 }).done()?;
    world.until("the repeats", |world| {
        world.engine().is_some_and(|engine| engine.session(0).2.next_in == 2 * numbered - 1)
    })?;
    world.pass(50)?;
    assert_eq!((world.reports().len(), position(&world)), (told, 3));
    Ok(())
}

#[test]
fn an_overdue_answer_is_settled_by_a_new_logon_and_not_by_a_heartbeat() -> Result<()> {
    let mut world = ccg(false)?;
    world.inject(Fault::HaltReading(true)).done()?;
    let order = world.submit(resting(1))?;
    world.until("the gateway to give up", |world| world.status() != Some(Status::Ready))?;
    assert!(world.reports().is_empty());
    world.settle()?;
    let answer = world.reports().iter().find(|report| report.request == Some(order)).unwrap();
    assert_ne!(cause(answer), Some(Cause::Unanswered));
    assert!(sent(&mut world, LOGON, "LastMsgSeqNum")?.len() > 1);
    Ok(())
}

#[test]
fn a_new_day_starts_both_sides_numbers_anew() -> Result<()> {
    let mut world = ccg(false)?;
    let order = world.ask(resting(1))?.order.id;
    world.ask(Action::New(World::terms(0, Side::Buy, 1, 1)))?;
    restart_on_a_new_day(&mut world)?;
    world.settle()?;
    assert_eq!(sent(&mut world, LOGON, "LastMsgSeqNum")?, ["0", "0"]);
    assert_eq!(sent(&mut world, NEW_ORDER, "MsgSeqNum")?, ["1", "2", "1"]);
    let last = last_report(&world, order);
    assert_eq!((last.kind, last.order.state), (Kind::Cancelled, OrderState::Unknown));
    Ok(())
}
