//! Reports that arrive after a restart, a lost tail or a new day has changed the order that they
//! are about. Random seeds found each of these cases.

use crate::support::*;

fn set_available(world: &mut World, available: bool) -> Result<()> {
    Ok(world.exchange(Command::SetAvailable { part: "NEAR".into(), available }).done()?)
}

/// Connect has cancelled a day order without a word, while its engine was away.
fn silently_cancelled() -> Result<(World, RequestId)> {
    let (protocol, delay) = (Protocol::CcgConnect, 4_000_000);
    let (variant, cancel_on_disconnect) = (true, true);
    let mut world =
        ready(Scenario { protocol, delay, variant, cancel_on_disconnect, ..Scenario::default() })?;
    let order = world.ask(resting(1))?.order.id;
    set_available(&mut world, false)?;
    world.until("the news", |world| world.engine().unwrap().summary(0).unavailable == 1)?;
    set_available(&mut world, true)?;
    world.until("its return", |world| world.engine().unwrap().summary(0).unavailable == 0)?;
    Ok((world, order))
}

#[test]
fn a_cancel_that_a_status_has_answered_is_not_answered_again_after_a_new_day() -> Result<()> {
    let mut crossings = 0;
    for pause in 0..40 {
        let (mut world, order) = silently_cancelled()?;
        world.pass(pause)?;
        let answer = world.ask(Action::Cancel(order))?;
        crossings += usize::from(cause(&answer) == Some(Cause::Reconciled));
        world.roll_over(false);
        world.settle()?;
    }
    assert_ne!(crossings, 0);
    Ok(())
}

#[test]
fn a_check_that_is_due_when_an_instrument_returns_outlasts_a_restart() -> Result<()> {
    let (mut world, order) = silently_cancelled()?;
    world.kill(Crash::Kill, 10);
    world.settle()?;
    assert_eq!(last_report(&world, order).order.state, OrderState::Cancelled);
    Ok(())
}

#[test]
fn fills_that_were_lost_while_their_instrument_was_away_are_found_on_its_return() -> Result<()> {
    let mut world = lossy(Protocol::CcgConnect)?;
    let order = world.ask(gtc(0, 10))?.order.venue_id;
    outage(&mut world, 50)?;
    world.exchange(Command::Fill { order, qty: Some(3) }).done()?;
    set_available(&mut world, false)?;
    world.exchange(Command::NewDay).done()?;
    world.roll_over(false);
    world.until("a ready session", |world| world.is_ready())?;
    world.settle()?;
    assert_eq!(position(&world), 3);
    Ok(())
}

#[test]
fn an_order_that_a_lost_replace_has_renamed_is_known_by_the_venues_id() -> Result<()> {
    let mut world = lossy(Protocol::CcgConnect)?;
    let order = world.ask(gtc(0, 10))?.order.id;
    stop_journalling(&mut world)?;
    world.ask(Action::Replace { order, qty: Some(20), price: None })?;
    world.kill(Crash::PowerLoss, 50);
    world.pass(10)?;
    world.exchange(Command::NewDay).done()?;
    world.roll_over(false);
    world.settle()?;
    let orders = world.engine().unwrap().state().orders();
    assert!(orders.iter().all(|entry| entry.cl_ord_id.client() == 1), "{orders:?}");
    assert_eq!(world.ask(Action::Cancel(order))?.kind, Kind::Cancelled);
    Ok(())
}

#[test]
fn ccg_binary_logs_on_when_the_venue_has_begun_its_day_before_us() -> Result<()> {
    let mut world = lossy(Protocol::CcgBinary)?;
    (1..4).try_for_each(|qty| world.ask(resting(qty)).map(drop))?;
    outage(&mut world, 50)?;
    world.exchange(Command::NewDay).done()?;
    world.settle()?;
    assert_eq!(world.ask(resting(5))?.kind, Kind::Accepted);
    Ok(())
}

#[test]
fn one_refusal_of_the_cancel_that_asks_after_an_order_does_not_give_it_up() -> Result<()> {
    let mut world = lossy(Protocol::B3Fix)?;
    let [order, other] = [world.ask(gtc(0, 10))?, world.ask(resting(5))?].map(|it| it.order);
    outage(&mut world, 20)?;
    world.exchange(Command::Fill { order: other.venue_id, qty: Some(1) }).done()?;
    world.inject(Fault::ForgetHistory).done()?;
    world.until("the mass cancel", |world| open_orders(world) == 1)?;
    world.inject(Fault::RejectNext { code: 8, text: "no".into(), consumed: true }).done()?;
    world.until("a ready session", |world| world.is_ready())?;
    assert_eq!(open_orders(&mut world), 0);
    world.settle()?;
    assert_eq!(last_report(&world, order.id).order.state, OrderState::Cancelled);
    Ok(())
}

/// Later ids reach the journal through the other venue, and then a new day makes them all old.
#[test]
fn requests_of_a_lost_tail_are_not_taken_for_repeats_after_a_new_day() -> Result<()> {
    let (protocol, neighbour) = (Protocol::B3Fix, Some(Protocol::Ilink3));
    let mut world = ready(Scenario { protocol, neighbour, ..Scenario::default() })?;
    let order = world.ask(gtc(0, 10))?.order.id;
    stop_journalling(&mut world)?;
    world.ask(Action::Replace { order, qty: Some(20), price: None })?;
    world.ask(gtc(0, 30))?;
    world.kill(Crash::PowerLoss, 10);
    world.inject(Fault::Outage { ms: 1000 }).done()?;
    world.pass(200)?;
    let other = world.ask(gtc(3, 1))?.order.id;
    assert_eq!(world.ask(Action::Cancel(other))?.kind, Kind::Cancelled);
    world.roll_over(false);
    world.settle()?;
    let open = world.exchange(Query::OpenOrders).orders()?;
    assert!([20, 30].iter().all(|qty| open.iter().any(|it| it.qty == *qty)), "{open:?}");
    Ok(())
}

#[test]
fn a_lost_order_in_an_instrument_that_the_file_has_dropped_is_not_called_rejected() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    stop_journalling(&mut world)?;
    let order = world.submit(gtc(1, 1))?;
    world.until("it to arrive", |world| open_orders(world) == 1)?;
    world.configure(0, ConfigVariant::First, false);
    world.kill(Crash::PowerLoss, 10);
    world.settle()?;
    assert_eq!(last_report(&world, order).order.state, OrderState::Open);
    Ok(())
}

#[test]
fn a_status_shows_a_lost_replace_that_kept_the_terms_so_that_a_cancel_works() -> Result<()> {
    postern_dst::run(10_040_193_038, Protocol::CcgConnect, 2)?;
    postern_dst::run(3_738_193_888, Protocol::CcgConnect, 2)
}

#[test]
fn a_mass_status_finds_a_lost_order_in_an_instrument_that_the_file_has_dropped() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    stop_journalling(&mut world)?;
    world.submit(gtc(1, 1))?;
    world.until("it to arrive", |world| open_orders(world) == 1)?;
    world.configure(0, ConfigVariant::First, false);
    world.kill(Crash::PowerLoss, 10);
    world.inject(Fault::ForgetHistory).done()?;
    world.rest()?;
    throw_kill_switch(&mut world, Target::All);
    world.rest()?;
    assert_eq!(open_orders(&mut world), 0);
    Ok(())
}

#[test]
fn a_bust_on_a_later_day_is_booked_to_an_instrument_that_the_file_has_dropped() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    world.ask(Action::New(World::terms(1, Side::Buy, 1, 1)))?;
    world.rest()?;
    let trade = world.reports().last().and_then(|report| report.trade).unwrap().id;
    assert!(world.configure(0, ConfigVariant::First, true));
    world.roll_over(false);
    world.rest()?;
    world.kill(Crash::Kill, 10);
    world.exchange(Command::Bust { trade }).done()?;
    world.rest()?;
    let positions: Vec<_> = world.engine().unwrap().state().positions().collect();
    assert_eq!(positions, [("FAR".parse()?, 0)]);
    Ok(())
}

#[test]
fn a_fill_or_a_bust_that_drop_copy_repeats_is_offered_and_matched_once() -> Result<()> {
    let mut world = ready_on(Protocol::B3Fix)?;
    world.ask(Action::New(World::terms(0, Side::Buy, 1, 1)))?;
    world.rest()?;
    let trade = world.reports().last().and_then(|report| report.trade).unwrap().id;
    world.inject(Fault::RepeatTrade).done()?;
    world.exchange(Command::Bust { trade }).done()?;
    world.inject(Fault::RepeatTrade).done()?;
    world.rest()?;
    assert_eq!(world.engine().unwrap().state().unmatched().len(), 0);
    Ok(())
}

#[test]
fn an_immediate_order_that_waits_for_its_stop_is_checked_after_a_disconnect() -> Result<()> {
    let (protocol, variant, cancel_on_disconnect) = (Protocol::CcgConnect, true, true);
    let mut world =
        ready(Scenario { protocol, variant, cancel_on_disconnect, ..Scenario::default() })?;
    let terms = World::terms(0, Side::Buy, 1, 1);
    let terms = terms.with_stop(terms.price).with_tif(TimeInForce::Fok);
    let order = world.ask(Action::New(terms))?.order.id;
    world.kill(Crash::Kill, 50);
    world.settle()?;
    assert!(!last_report(&world, order).order.state.is_live());
    Ok(())
}
