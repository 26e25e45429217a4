//! The faults of iLink 3.

use crate::support::*;

#[test]
fn a_gap_of_more_than_2500_reports_comes_out_in_order_with_live_ones_between() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    (0..70).try_for_each(|_| world.ask(resting(100)).map(drop))?;
    outage(&mut world, 20)?;
    world.exchange(Command::FillMany { count: 6000 }).done()?;
    let mut stored = 0;
    world.until("the gap to close", |world| {
        // A replay never lowers the stored number.
        let next_in = world.engine().map_or(stored, |engine| engine.session(0).2.next_in);
        assert!(std::mem::replace(&mut stored, next_in) <= next_in);
        if world.status() == Some(Status::Recovering) {
            world.exchange(Command::FillMany { count: 1 });
        }
        world.is_ready()
    })?;
    world.settle()?;
    let trades: Vec<_> =
        world.reports().iter().filter_map(|report| Some(report.trade?.id)).collect();
    assert!(trades.len() > 6000 && trades.is_sorted());
    assert_eq!(sent(&mut world, 508, "MsgCount")?[..2], ["2500", "2500"]);
    Ok(())
}

#[test]
fn an_endpoint_that_accepts_and_resets_does_not_hide_the_backup() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    world.inject(Fault::ResetOnAccept { endpoint: 0, on: true }).done()?;
    world.inject(Fault::FailOver(When::Now)).done()?;
    world.until("the backup", |world| {
        world.is_ready() && world.engine().unwrap().session(0).2.endpoint == 1
    })?;
    assert_eq!(world.ask(resting(1))?.kind, Kind::Accepted);
    Ok(())
}

#[test]
fn failed_attempts_use_up_no_sequence_number_and_back_off() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    world.ask(resting(1))?;
    world.inject(Fault::RejectLogons { code: 1, count: 1000 }).done()?;
    world.inject(Fault::Disconnect(When::Now)).done()?;
    world.pass(10_000)?;
    assert_eq!(cause(&world.ask(resting(1))?), Some(Cause::SessionNotReady));
    world.settle()?;
    let numbers = sent(&mut world, 503, "NextSeqNo")?;
    assert!((10..30).contains(&numbers.len()), "{numbers:?}");
    assert!(numbers[1..].iter().all(|next| next == "2"), "{numbers:?}");
    assert_eq!(sent(&mut world, 514, "SeqNum")?, ["1", "2"]);
    Ok(())
}

#[test]
fn a_fatal_reject_stops_the_retries() -> Result<()> {
    let mut world = World::new(Scenario::default(), 1)?;
    world.inject(Fault::RejectLogons { code: 10, count: 1 }).done()?;
    world.pass(20_000)?;
    assert_eq!((world.status(), sent(&mut world, 500, "UUID")?.len()), (Some(Status::Halted), 1));
    Ok(())
}

#[test]
fn an_order_in_doubt_is_settled_with_the_venue_and_never_sent_again() -> Result<()> {
    for (on_demand, renegotiate) in [(false, false), (true, false), (false, true), (true, true)] {
        for (when, kind, why) in [
            (
                When::BeforeNextOrder,
                Kind::Rejected,
                Some(if renegotiate { Cause::Unanswered } else { Cause::NotSent }),
            ),
            (When::AfterNextOrder, Kind::Accepted, None),
        ] {
            let cme = Cme { on_demand, renegotiate, ..Cme::default() };
            let mut world = ready(Scenario { cme, ..Scenario::default() })?;
            world.ask(resting(1))?;
            world.inject(Fault::FailOver(when)).done()?;
            let answer = world.ask(resting(2))?;
            assert_eq!((answer.kind, cause(&answer)), (kind, why), "{on_demand} {renegotiate}");
            world.settle()?;
        }
    }
    Ok(())
}

#[test]
fn a_lost_tail_is_rebuilt_from_the_venue() -> Result<()> {
    let mut world = ready(Scenario { bypass: true, ..Scenario::default() })?;
    world.pass(50)?;
    world.stall_journal(0, 1000);
    let filled = world.ask(Action::New(World::terms(0, Side::Buy, 30, 1)))?.order.id;
    let unanswered = world.submit(resting(5))?;
    world.until("it to arrive", |world| {
        world.exchange(Query::Summary).summary().unwrap().orders == 2
    })?;
    world.kill(Crash::PowerLoss, 5);
    world.settle()?;
    let count = |id, kind| {
        world.reports().iter().filter(|report| (report.order.id, report.kind) == (id, kind)).count()
    };
    assert_eq!((count(filled, Kind::Accepted), count(unanswered, Kind::Accepted)), (1, 1));
    assert_eq!(position(&world), 30);
    assert_eq!(sent(&mut world, 503, "NextSeqNo")?, ["1", "131074"]);
    Ok(())
}

#[test]
fn a_fill_from_before_the_weeks_first_logon_is_fetched_under_uuid_0() -> Result<()> {
    let mut world = lossy(Protocol::Ilink3)?;
    let order = world.ask(gtc(0, 10))?.order;
    world.ask(Action::New(World::terms(1, Side::Buy, 7, 1)))?;
    world.pass(50)?;
    outage(&mut world, 50)?;
    world.exchange(Command::NewWeek).done()?;
    world.exchange(Command::Fill { order: order.venue_id, qty: Some(4) }).done()?;
    world.roll_over(true);
    world.settle()?;
    assert_eq!(sent(&mut world, 508, "LastUUID")?, ["0"]);
    let orders = world.engine().unwrap().state().orders();
    let carried = &orders[0].order;
    assert_eq!((carried.id, carried.filled, carried.state), (order.id, 4, OrderState::Open));
    assert_eq!(position(&world), 11);
    assert_eq!(orders.len(), 2, "the finished order is forgotten");
    Ok(())
}

#[test]
fn reports_that_the_venue_cannot_repeat_are_made_up_from_its_status() -> Result<()> {
    let mut world = lossy(Protocol::Ilink3)?;
    let [partly, gone] =
        [world.ask(resting(10))?, world.ask(resting(20))?].map(|report| report.order.venue_id);
    outage(&mut world, 20)?;
    world.exchange(Command::Fill { order: partly, qty: Some(3) }).done()?;
    world.exchange(Command::Fill { order: gone, qty: None }).done()?;
    world.inject(Fault::ForgetHistory).done()?;
    world.settle()?;
    let fills =
        world.reports().iter().filter_map(|report| Some((report.trade?.qty, cause(report)?)));
    assert_eq!(fills.collect::<Vec<_>>(), [(3, Cause::Reconciled), (20, Cause::Reconciled)]);
    Ok(())
}

#[test]
fn a_mass_cancel_shows_a_fill_that_the_venue_cannot_repeat() -> Result<()> {
    let mut world = lossy(Protocol::Ilink3)?;
    let order = world.ask(resting(10))?.order.venue_id;
    world.inject(Fault::Outage { ms: 50 }).done()?;
    world.until("the logon to end", |world| !world.is_ready())?;
    world.exchange(Command::Fill { order, qty: Some(3) }).done()?;
    world.inject(Fault::ForgetHistory).done()?;
    world.until("a mass cancel", |world| {
        world.command(postern_engine::Command::CancelAll).is_ok()
    })?;
    world.rest()?;
    assert_eq!(world.reports().last().and_then(cause), Some(Cause::MassCancel));
    assert_eq!(position(&world), 3);
    Ok(())
}

#[test]
fn a_fill_that_crosses_a_change_is_counted_and_the_change_answered() -> Result<()> {
    for (replace, traded, kind, state) in [
        (None, 4, Kind::Cancelled, OrderState::Cancelled),
        (None, 10, Kind::ChangeRejected, OrderState::Filled),
        (Some(8), 4, Kind::Replaced, OrderState::Open),
        (Some(8), 10, Kind::ChangeRejected, OrderState::Filled),
    ] {
        let mut world = ready(Scenario::default())?;
        let order = world.ask(resting(10))?.order;
        world.inject(Fault::HaltReading(true)).done()?;
        let change = replace.map_or(Action::Cancel(order.id), |qty| Action::Replace {
            order: order.id,
            qty: Some(qty),
            price: None,
        });
        let change = world.submit(change)?;
        world.pass(10)?;
        world.exchange(Command::Fill { order: order.venue_id, qty: Some(traded) }).done()?;
        world.settle()?;
        let answer = world.reports().iter().find(|report| report.request == Some(change)).unwrap();
        assert_eq!((answer.kind, answer.order.state, answer.order.filled), (kind, state, traded));
        assert_eq!(answer.order.leaves, if state == OrderState::Open { 4 } else { 0 });
    }
    Ok(())
}

#[test]
fn a_spread_is_counted_once_through_its_correction_and_bust() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    let order = world.ask(Action::New(World::terms(2, Side::Sell, 10, -1)))?.order;
    for amend in 0..3 {
        let last = world.ledger()?[0].trades.last().map_or(0, |trade| trade.id);
        let commands = [
            Command::Fill { order: order.venue_id, qty: Some(6) },
            Command::Correct { trade: last, qty: 4, price: order.terms.price },
            Command::Bust { trade: last },
        ];
        world.exchange(commands[amend].clone()).done()?;
        world.pass(10)?;
        assert_eq!(position(&world), [-6, -4, 0][amend]);
    }
    let trades: Vec<_> = world.reports().iter().filter_map(|report| report.trade).collect();
    assert_eq!(trades.iter().map(|trade| trade.qty).collect::<Vec<_>>(), [6, -2, -4]);
    assert!(trades.iter().all(|trade| trade.id == trades[0].id));
    world.settle()
}

#[test]
fn heartbeats_keep_a_logon_and_its_lapse_cancels_on_disconnect() -> Result<()> {
    let mut world = ready(Scenario { cancel_on_disconnect: true, ..Scenario::default() })?;
    world.ask(resting(1))?;
    world.pass(2000)?;
    assert!(sent(&mut world, 506, "NextSeqNo")?.len() >= 10 && world.is_ready());
    world.inject(Fault::HaltReading(true)).done()?;
    world.until("the logon to end", |world| !world.is_ready())?;
    world.settle()?;
    assert_eq!(world.reports()[1].kind, Kind::Cancelled);
    assert_eq!(cause(&world.reports()[1]), Some(Cause::Disconnect));
    Ok(())
}
