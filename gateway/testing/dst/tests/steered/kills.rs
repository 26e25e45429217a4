//! Kills and mass cancels, when a node is cut off, a venue is closed or an instrument has gone.

use postern_node::Effect;

use crate::support::*;

fn pair() -> Result<(World, usize)> {
    let mut world = ready(Scenario { nodes: 2, ..Scenario::default() })?;
    world.ask(gtc(0, 1))?;
    world.rest()?;
    let leader = world.leader().unwrap();
    Ok((world, leader))
}

fn assert_killed(world: &mut World) -> Result<()> {
    world.rest()?;
    assert_eq!((open_orders(world), cause(&world.ask(resting(2))?)), (0, Some(Cause::Killed)));
    world.settle()
}

#[test]
fn a_kill_on_the_standby_reaches_the_primary() -> Result<()> {
    let (mut world, leader) = pair()?;
    world.ask_to_kill(1 - leader, Target::All);
    world.until("its acknowledgement", |world| world.is_killed())?;
    assert_killed(&mut world)
}

#[test]
fn a_kill_on_a_primary_that_is_cut_off_is_not_acknowledged_and_not_lost() -> Result<()> {
    let (mut world, leader) = pair()?;
    world.isolate(leader);
    world.until("a takeover", |world| world.leader() == Some(1 - leader) && world.is_ready())?;
    world.ask_to_kill(leader, Target::All);
    world.pass(1000)?;
    assert!(!world.is_killed());
    assert_killed(&mut world)
}

#[test]
fn a_kill_reaches_orders_in_an_instrument_that_the_file_has_dropped() -> Result<()> {
    for protocol in Protocol::ALL {
        let mut world = ready_on(protocol)?;
        let action = Action::New(World::terms(1, Side::Buy, 1, -1));
        let [order, _] = [world.ask(action)?, world.ask(action)?].map(|it| it.order.id);
        assert!(!world.configure(0, ConfigVariant::First, true));
        world.kill(Crash::Kill, 10);
        world.rest()?;
        assert_eq!(cause(&world.ask(action)?), Some(Cause::UnknownInstrument));
        assert_eq!(world.ask(Action::Cancel(order))?.kind, Kind::Cancelled, "{protocol}");
        throw_kill_switch(&mut world, Target::Client(1));
        assert_killed(&mut world)?;
    }
    Ok(())
}

#[test]
fn a_spread_that_the_file_has_dropped_still_counts_in_its_legs() -> Result<()> {
    let limits = Limits { max_long: 100, ..Scenario::default().limits };
    let mut world = ready(Scenario { limits, ..Scenario::default() })?;
    let order = world.ask(gtc(2, 60))?.order.venue_id;
    world.configure(0, ConfigVariant::First, false);
    world.kill(Crash::Kill, 10);
    world.exchange(Command::Fill { order, qty: Some(10) }).done()?;
    world.rest()?;
    assert_eq!(cause(&world.ask(resting(41))?), Some(Cause::LongPosition));
    assert_eq!(world.ask(resting(40))?.kind, Kind::Accepted);
    world.settle()
}

#[test]
fn an_order_that_flattens_passes_a_kill_and_no_other_does() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    world.ask(Action::New(World::terms(0, Side::Buy, 5, 1)))?;
    throw_kill_switch(&mut world, Target::All);
    world.rest()?;
    let mut send = |side, qty, tif, is_permitted: bool| {
        assert!(!is_permitted || world.act(Effect::PermitFlattening(1)));
        cause(&world.ask(Action::New(World::terms(0, side, qty, 1).with_tif(tif))).unwrap())
    };
    assert_eq!(send(Side::Buy, 1, TimeInForce::Ioc, true), Some(Cause::LongPosition));
    assert_eq!(send(Side::Sell, 6, TimeInForce::Ioc, true), Some(Cause::ShortPosition));
    assert_eq!(send(Side::Sell, 5, TimeInForce::Day, true), Some(Cause::BadTerms));
    assert_eq!(send(Side::Sell, 5, TimeInForce::Ioc, false), Some(Cause::Killed));
    assert_eq!(send(Side::Sell, 5, TimeInForce::Ioc, true), None);
    world.rest()?;
    assert_eq!(position(&world), 0);
    Ok(())
}

#[test]
fn mass_cancels_that_wait_for_a_closed_venue_hold_up_no_other_clients() -> Result<()> {
    let neighbour = Some(Protocol::B3Fix);
    let mut world = ready(Scenario { neighbour, ..Scenario::default() })?;
    let below = RequestId(world.ask(gtc(3, 1))?.order.id.0 + 1);
    world.exchange(Command::inject("other", Fault::Outage { ms: 60_000 })).done()?;
    for _ in 0..300 {
        world.submit(Action::CancelAll { instrument: None, below })?;
    }
    let below = RequestId(world.submit_as(2, resting(1))?.0 + 1);
    world.pass(500)?;
    let instrument = Some(World::terms(0, Side::Buy, 1, 0).instrument);
    let request = world.submit_as(2, Action::CancelAll { instrument, below })?;
    world.until("its answer", |world| world.answer(2, request).is_some())?;
    assert_eq!((world.answer(2, request).unwrap().kind, open_orders(&mut world)), (Kind::Done, 1));
    Ok(())
}

#[test]
fn a_venue_that_closed_in_good_order_stops_no_other_after_a_takeover() -> Result<()> {
    let rules =
        only_client(Limits { max_open_orders: 100, ..Limits::NONE }, ClientRules::default());
    let neighbour = Some(Protocol::Twime);
    let mut world = ready(Scenario { nodes: 2, neighbour, rules, ..Scenario::default() })?;
    world.rest()?;
    for endpoint in 0..2 {
        let reset = Fault::ResetOnAccept { endpoint, on: true };
        world.exchange(Command::inject("other", reset)).done()?;
    }
    world.exchange(Command::inject("other", Fault::Terminate { code: 0 })).done()?;
    world.pass(1000)?;
    let old = world.leader();
    world.kill(Crash::PowerLoss, 60_000);
    world.until("a takeover", |it| it.leader() != old && it.status() == Some(Status::Ready))?;
    assert_eq!(world.ask(resting(1))?.kind, Kind::Accepted);
    Ok(())
}

#[test]
fn two_mass_cancels_in_one_microsecond_have_different_ids() -> Result<()> {
    for protocol in Protocol::ALL {
        let mut world = ready_on(protocol)?;
        world.ask(gtc(0, 1))?;
        for _ in 0..2 {
            world.command(postern_engine::Command::CancelAll).unwrap();
        }
        world.rest()?;
        assert_eq!(open_orders(&mut world), 0, "{protocol}");
        world.settle()?;
    }
    Ok(())
}

#[test]
fn a_kill_reaches_an_order_of_which_only_the_id_of_its_replace_is_known() -> Result<()> {
    let mut world = lossy(Protocol::CcgConnect)?;
    stop_journalling(&mut world)?;
    let order = world.ask(gtc(0, 1))?.order.id;
    world.ask(Action::Replace { order, qty: Some(2), price: None })?;
    world.stop_checking_clients();
    world.kill(Crash::PowerLoss, 20);
    world.exchange(Command::NewWeek).done()?;
    world.roll_over(true);
    world.rest()?;
    let [entry] = world.engine().unwrap().state().orders() else { panic!("one order is open") };
    assert_eq!((entry.cl_ord_id.client(), entry.order.leaves), (0, 2));
    world.kill(Crash::Kill, 10);
    world.rest()?;
    throw_kill_switch(&mut world, Target::Client(1));
    assert_killed(&mut world)
}
