//! What the gateway does when something is full, old or in doubt.

use crate::support::*;

#[test]
fn a_full_table_refuses_orders_and_still_cancels_them_all() -> Result<()> {
    let mut world = ready(Scenario { max_orders: 8, ..Scenario::default() })?;
    let orders = (0..8).map(|_| Ok(world.ask(resting(1))?.order.id)).collect::<Result<Vec<_>>>()?;
    assert_eq!(cause(&world.ask(resting(1))?), Some(Cause::TableFull));
    for order in orders {
        assert_eq!(world.ask(Action::Cancel(order))?.kind, Kind::Cancelled);
    }
    world.roll_over(false);
    world.pass(10)?;
    assert_eq!(world.ask(resting(1))?.kind, Kind::Accepted);
    Ok(())
}

#[test]
fn a_client_that_errs_in_a_loop_does_not_use_up_the_table() -> Result<()> {
    let mut world = ready(Scenario { max_orders: 64, ..Scenario::default() })?;
    for _ in 0..200 {
        assert_eq!(cause(&world.ask(resting(101))?), Some(Cause::OrderSize));
    }
    assert_eq!(world.ask(resting(1))?.kind, Kind::Accepted);
    Ok(())
}

#[test]
fn an_order_that_waited_out_an_outage_is_refused_as_stale() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    world.kill(Crash::Kill, 1500);
    assert_eq!(cause(&world.ask(resting(1))?), Some(Cause::Stale));
    assert_eq!(world.exchange(Query::Summary).summary()?.arrivals, 0);
    Ok(())
}

#[test]
fn yesterdays_id_is_not_sent_again_and_not_called_rejected() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    let action = Action::New(World::terms(0, Side::Buy, 5, 1));
    let id = world.ask(action)?.order.id;
    world.pass(10)?;
    world.roll_over(false);
    world.pass(10)?;
    world.repeat(id, action)?;
    world.settle()?;
    let answer = world.reports().iter().rfind(|report| report.request == Some(id)).unwrap();
    assert_eq!((answer.order.state, cause(answer)), (OrderState::Unknown, Some(Cause::OldId)));
    Ok(())
}

#[test]
fn a_cancel_is_sent_while_other_orders_are_in_doubt() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    let order = world.ask(resting(1))?.order.id;
    world.inject(Fault::HaltReading(true)).done()?;
    world.submit(resting(2))?;
    world.until("reconciliation", |world| world.status() == Some(Status::Recovering))?;
    let cancel = world.submit(Action::Cancel(order))?;
    world.pass(5)?;
    assert!(world.engine().unwrap().state().orders()[0].order.cancelling);
    world.settle()?;
    let answer = world.reports().iter().find(|report| report.request == Some(cancel)).unwrap();
    assert_eq!((answer.kind, cause(answer)), (Kind::Cancelled, None));
    Ok(())
}
