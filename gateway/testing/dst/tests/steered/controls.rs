//! The controls that depend on time, and those that cancel orders.

use postern_api::session::ClOrdId;
use postern_api::{Price, Terms};
use postern_engine::{Resolution, StaleReference};
use postern_node::Effect;

use crate::support::*;

/// A pair in which both clients have these rules.
fn pair_with_rules(client: ClientRules, rules: Rules) -> Result<World> {
    let client =
        |id| ClientRules { id, limits: Some(client.limits.unwrap_or_default()), ..client.clone() };
    let rules = Rules { clients: [1, 2].map(client).into(), ..rules };
    let mut world = ready(Scenario { nodes: 2, rules, ..Scenario::default() })?;
    world.rest()?;
    Ok(world)
}

fn refusal(world: &mut World, action: Action) -> Result<String> {
    Ok(world.ask(action)?.reason.map_or("none".into(), |reason| reason.to_string()))
}

fn take_over(world: &mut World) -> Result<()> {
    let old = world.leader();
    world.kill(Crash::Kill, 50);
    world.until("a takeover", |world| world.leader() != old && world.is_ready())
}

#[test]
fn a_clients_rates_are_separate_for_cancels_and_outlast_a_takeover() -> Result<()> {
    let (max_orders_per_second, max_cancels_per_second) = (Some(3), Some(1));
    let client =
        ClientRules { max_orders_per_second, max_cancels_per_second, ..Default::default() };
    let mut world = pair_with_rules(client, Rules::default())?;
    let orders = [1, 2, 3].map(|qty| world.ask(resting(qty)).unwrap().order.id);
    assert_eq!(world.ask(Action::Cancel(orders[0]))?.kind, Kind::Cancelled);
    world.rest()?;
    take_over(&mut world)?;
    assert_eq!(refusal(&mut world, resting(4))?, "order rate 4 is above max_orders_per_second 3");
    assert_eq!(cause(&world.ask(Action::Cancel(orders[1]))?), Some(Cause::CancelRate));
    let other = world.submit_as(2, resting(4))?;
    world.pass(1100)?;
    assert_eq!(world.answer(2, other).unwrap().kind, Kind::Accepted);
    assert_eq!(world.ask(resting(4))?.kind, Kind::Accepted);
    Ok(())
}

#[test]
fn identical_orders_are_refused_until_they_differ_or_pause() -> Result<()> {
    let mut world = pair_with_rules(
        ClientRules { max_repeats: Some((2, 900)), ..Default::default() },
        Rules::default(),
    )?;
    let sell = Action::New(World::terms(0, Side::Sell, 1, -1));
    for action in [resting(1), sell, resting(1), sell] {
        assert_eq!(refusal(&mut world, action)?, "none");
    }
    world.rest()?;
    take_over(&mut world)?;
    assert_eq!(refusal(&mut world, resting(1))?, "identical order count 3 is above max_repeats 2");
    assert_eq!(refusal(&mut world, resting(2))?, "none");
    assert_eq!(cause(&world.ask(sell)?), Some(Cause::RepeatedOrder));
    world.pass(1000)?;
    assert_eq!(refusal(&mut world, sell)?, "none");
    Ok(())
}

#[test]
fn the_breaker_cancels_a_clients_orders_and_only_an_operator_resets_it() -> Result<()> {
    let client = ClientRules { max_executions: Some((3, 60_000)), ..Default::default() };
    let mut world = pair_with_rules(client, Rules::default())?;
    let order = world.ask(resting(100))?.order.id;
    world.exchange(Command::FillMany { count: 3 }).done()?;
    world.rest()?;
    take_over(&mut world)?;
    assert_eq!(open_orders(&mut world), 1);
    world.exchange(Command::FillMany { count: 1 }).done()?;
    world.submit_as(2, resting(1))?;
    world.rest()?;
    let last = world.reports().last().unwrap();
    assert_eq!((last.order.id, last.kind), (order, Kind::Cancelled));
    assert_eq!(cause(last), Some(Cause::Breaker));
    world.roll_over(false);
    take_over(&mut world)?;
    assert_eq!(cause(&world.ask(resting(1))?), Some(Cause::Breaker));
    assert_eq!(open_orders(&mut world), 1);
    assert!(world.resume(Target::Client(1))?);
    world.rest()?;
    take_over(&mut world)?;
    world.ask(Action::New(World::terms(0, Side::Buy, 1, 1)))?;
    assert_eq!(refusal(&mut world, resting(1))?, "none");
    Ok(())
}

#[test]
fn a_mass_cancel_is_answered_if_its_order_fills_while_the_cancel_is_throttled() -> Result<()> {
    let throttles = vec![Some(Throttle { orders: 5, cancels: 1 })];
    let mut world =
        ready(Scenario { rules: Rules { throttles, ..Rules::default() }, ..Scenario::default() })?;
    let [first, last] = [1, 2].map(|qty| world.ask(resting(qty)).unwrap().order);
    world.ask(Action::Cancel(first.id))?;
    let below = RequestId(last.id.0 + 1);
    let request = world.submit(Action::CancelAll { instrument: None, below })?;
    world.pass(20)?;
    world.exchange(Command::Fill { order: last.venue_id, qty: None }).done()?;
    world.rest()?;
    assert_eq!(world.answer(1, request).map(|report| report.kind), Some(Kind::Done));
    world.settle()
}

#[test]
fn a_throttled_session_lets_cancels_overtake_and_refuses_what_would_wait_too_long() -> Result<()> {
    let throttles = vec![Some(Throttle { orders: 5, cancels: 2 })];
    let mut world =
        pair_with_rules(ClientRules::default(), Rules { throttles, ..Rules::default() })?;
    let first = [1, 2, 3, 4, 5].map(|qty| world.ask(resting(qty)).unwrap().order.id);
    world.pass(500)?;
    let late = (0..6).map(|_| world.submit(resting(9))).collect::<Result<Vec<_>>>()?;
    first[..3].iter().try_for_each(|&order| world.submit(Action::Cancel(order)).map(drop))?;
    world.pass(50)?;
    assert_eq!(open_orders(&mut world), 3);
    world.rest()?;
    let causes: Vec<_> = late.iter().map(|&id| cause(world.answer(1, id).unwrap())).collect();
    assert_eq!(causes, [None, None, None, None, None, Some(Cause::SessionRate)]);
    assert_eq!(open_orders(&mut world), 7);
    for (template, most) in [(514, 5), (516, 2)] {
        let sent = world.transcript()?.into_iter().filter(|m| m.direction == Direction::FromMember);
        let times: Vec<_> =
            sent.filter(|m| m.message.template == template).map(|m| m.time).collect();
        assert!(times.len() > most);
        assert!(times.windows(most + 1).all(|run| run[most] - run[0] > 1_000_000_000));
    }
    Ok(())
}

#[test]
fn a_kill_reaches_a_session_that_was_down_even_through_a_takeover() -> Result<()> {
    for protocol in Protocol::ALL {
        let mut world = ready(Scenario { protocol, nodes: 2, ..Scenario::default() })?;
        (1..=5).try_for_each(|qty| world.ask(resting(qty)).map(drop))?;
        world.rest()?;
        world.command(postern_engine::Command::LogOut).unwrap();
        world.until("the logout", |world| world.status() == Some(Status::LoggedOut))?;
        assert!(throw_kill_switch(&mut world, Target::All));
        world.pass(100)?;
        world.kill(Crash::PowerLoss, 50);
        world.pass(500)?;
        assert_eq!(open_orders(&mut world), 5, "{protocol}");
        world.command(postern_engine::Command::LogOn).unwrap();
        world.rest()?;
        assert_eq!(open_orders(&mut world), 0);
        assert_eq!(cause(&world.ask(resting(1))?), Some(Cause::Killed));
        world.settle()?;
    }
    Ok(())
}

#[test]
fn a_switch_stops_its_own_scope_and_no_more() -> Result<()> {
    let near = World::terms(0, Side::Buy, 1, -1).instrument;
    for (target, left) in
        [(Target::Session(0), 0), (Target::Client(1), 4), (Target::Instrument(near), 4)]
    {
        let mut world = ready(Scenario::default())?;
        for round in 0..2 {
            for (client, instrument) in [(1, 0), (1, 1), (2, 0), (2, 1)] {
                world.submit_as(client, Action::New(World::terms(instrument, Side::Buy, 1, -1)))?;
            }
            world.rest()?;
            assert!(
                round == 1 || open_orders(&mut world) == 4 && throw_kill_switch(&mut world, target)
            );
        }
        assert_eq!(open_orders(&mut world), left, "{target:?}");
    }
    Ok(())
}

#[test]
fn a_cancel_that_the_venue_refuses_is_tried_again() -> Result<()> {
    let mut world = ready_on(Protocol::CcgConnect)?;
    world.ask(resting(1))?;
    world.exchange(Command::SetAvailable { part: "NEAR".into(), available: false }).done()?;
    throw_kill_switch(&mut world, Target::Client(1));
    world.pass(500)?;
    world.rest()?;
    let kinds: Vec<_> = world.reports().iter().map(|report| report.kind).collect();
    assert_eq!(kinds, [Kind::Accepted, Kind::ChangeRejected, Kind::Cancelled]);
    Ok(())
}

#[test]
fn a_mass_cancel_spares_other_clients_and_later_orders_however_often_it_is_repeated() -> Result<()>
{
    let mut world = pair_with_rules(ClientRules::default(), Rules::default())?;
    world.submit_as(2, resting(1))?;
    let last = [1, 2, 3].map(|qty| world.ask(resting(qty)).unwrap().order.id)[2];
    world.inject(Fault::HaltReading(true)).done()?;
    let request =
        world.submit(Action::CancelAll { instrument: None, below: RequestId(last.0 + 1) })?;
    world.submit(resting(4))?;
    world.pass(10)?;
    assert!(world.answer(1, request).is_none());
    world.kill(Crash::Kill, 50);
    world.rest()?;
    let done = world.reports().iter().position(|report| report.kind == Kind::Done).unwrap();
    let cancelled =
        world.reports()[..done].iter().filter(|it| it.order.state == OrderState::Cancelled);
    assert_eq!(cancelled.map(cause).collect::<Vec<_>>(), [Some(Cause::MassCancel); 3]);
    let later = world.ask(resting(5))?.order.id;
    world.repeat(request, Action::CancelAll { instrument: None, below: RequestId(last.0 + 1) })?;
    world.rest()?;
    let open = world.exchange(Query::OpenOrders).orders()?;
    assert!([1, 5].iter().all(|qty| open.iter().any(|it| it.qty == *qty)), "{later}: {open:?}");
    Ok(())
}

#[test]
fn a_clients_orders_go_when_it_has_been_away_too_long() -> Result<()> {
    let mut world = pair_with_rules(
        ClientRules { cancel_after_ms: Some(300), ..Default::default() },
        Rules::default(),
    )?;
    world.submit_as(2, resting(1))?;
    world.ask(resting(2))?;
    world.leave(200);
    world.pass(1000)?;
    take_over(&mut world)?;
    world.pass(3000)?;
    assert_eq!(open_orders(&mut world), 2);
    world.leave(5000);
    world.kill(Crash::Kill, 50);
    world.until("the cancel", |world| open_orders(world) == 1)?;
    world.rest()?;
    assert_eq!(cause(world.reports().last().unwrap()), Some(Cause::ClientGone));
    world.ask(resting(3))?;
    world.pass(1000)?;
    assert_eq!(open_orders(&mut world), 2);
    Ok(())
}

#[test]
fn a_stale_reference_is_met_as_the_setting_says() -> Result<()> {
    let Terms { instrument, price, .. } = World::terms(0, Side::Buy, 1, -4);
    let far = Action::New(World::terms(0, Side::Buy, 1, -10));
    let client = ClientRules { sets_references: true, ..Default::default() };
    for (stale_reference, before, after) in [
        (StaleReference::Refuse, Some(Cause::NoReference), Some(Cause::StaleReference)),
        (StaleReference::UseLast, Some(Cause::PriceDistance), Some(Cause::PriceDistance)),
        (StaleReference::SkipCollar, None, None),
    ] {
        let rules = Rules { stale_reference, max_reference_age_ms: Some(1000), ..Rules::default() };
        let mut world = pair_with_rules(client.clone(), rules)?;
        assert_eq!(cause(&world.ask(far)?), before);
        assert_eq!(world.ask(Action::Reference(instrument, price))?.kind, Kind::Done);
        world.rest()?;
        take_over(&mut world)?;
        assert_eq!(
            refusal(&mut world, far)?,
            "price is 0.06 from the reference; max_distance is 0.05"
        );
        assert_eq!(refusal(&mut world, Action::New(World::terms(0, Side::Buy, 1, -9)))?, "none");
        world.pass(1000)?;
        assert_eq!(cause(&world.ask(far)?), after);
    }
    Ok(())
}

#[test]
fn extreme_figures_are_refused_without_overflow() -> Result<()> {
    let client = ClientRules { sets_references: true, ..Default::default() };
    let mut rules = only_client(Limits { max_gross: 1_000_000, ..Limits::NONE }, client);
    rules.stale_reference = StaleReference::SkipCollar;
    rules.max_reference_age_ms = Some(1);
    let multiplier = "9000000".parse()?;
    let mut world =
        ready(Scenario { limits: Limits::NONE, multiplier, rules, ..Scenario::default() })?;
    let name = World::terms(2, Side::Buy, 1, 0).instrument;
    let ends = [i64::MIN, i64::MAX].map(|nanos| Price::from_nanos(nanos / 10_000_000 * 10_000_000));
    for (price, side) in ends.into_iter().zip([Side::Buy, Side::Sell]) {
        assert_eq!(cause(&world.ask(Action::Reference(name, price))?), Some(Cause::BadTerms));
        for (qty, wanted) in [(u64::MAX, Cause::OrderSize), (1 << 36, Cause::OrderValue)] {
            let order = Action::New(Terms::limit(name, side, qty, price));
            assert_eq!(cause(&world.ask(order)?), Some(wanted));
        }
        let free = Action::New(Terms::limit(name, side, 1 << 36, Price::default()));
        assert_eq!(cause(&world.ask(free)?), Some(Cause::GrossExposure));
    }
    let unlimited = world.submit_as(2, resting(1))?;
    world.rest()?;
    assert_eq!(cause(world.answer(2, unlimited).unwrap()), Some(Cause::NoLimits));
    Ok(())
}

#[test]
fn an_order_that_names_no_account_counts_against_its_sessions() -> Result<()> {
    let cme = Cme { on_demand: true, ..Cme::default() };
    for (protocol, cme, name) in
        [(Protocol::Ilink3, cme, "OWN"), (Protocol::Twime, Cme::default(), "2")]
    {
        let limits = Limits { max_long: 100, ..Limits::NONE };
        let accounts = vec![AccountRules { name: name.parse()?, limits, restricted: Vec::new() }];
        let rules = Rules { accounts, ..Rules::default() };
        let mut world = ready(Scenario { protocol, cme, rules, ..Scenario::default() })?;
        assert_eq!(refusal(&mut world, resting(100))?, "none");
        let wanted =
            format!("worst-case long position 101 is above max_long 100 for account {name}");
        assert_eq!(refusal(&mut world, resting(1))?, wanted);
        throw_kill_switch(&mut world, Target::Account(name.parse()?));
        world.rest()?;
        assert_eq!(open_orders(&mut world), 0);
    }
    Ok(())
}

#[test]
fn a_reference_of_zero_values_no_market_order_and_a_band_keeps_it_from_coming() -> Result<()> {
    let name = World::terms(0, Side::Buy, 1, 0).instrument;
    for (max_reference_move, update, order) in [
        (None, None, Some(Cause::NoReference)),
        (Some("1".parse()?), Some(Cause::ReferenceMove), None),
    ] {
        let client = ClientRules { sets_references: true, ..Default::default() };
        let rules = only_client(Limits::NONE, client);
        let mut world = ready(Scenario { max_reference_move, rules, ..Scenario::default() })?;
        assert_eq!(cause(&world.ask(Action::Reference(name, Price::default()))?), update);
        assert_eq!(cause(&world.ask(Action::New(Terms::market(name, Side::Buy, 1)))?), order);
    }
    Ok(())
}

#[test]
fn fills_that_are_replayed_at_once_count_against_the_breaker_when_they_were_made() -> Result<()> {
    for protocol in Protocol::ALL {
        let client = ClientRules { max_executions: Some((10, 1000)), ..Default::default() };
        let rules = only_client(Limits::NONE, client);
        let mut world = ready(Scenario { protocol, rules, ..Scenario::default() })?;
        world.ask(resting(100))?;
        world.kill(Crash::Kill, 4000);
        for _ in 0..14 {
            world.pass(250)?;
            world.exchange(Command::FillMany { count: 1 }).done()?;
        }
        world.rest()?;
        assert_eq!((position(&world), refusal(&mut world, resting(1))?), (14, "none".into()));
    }
    Ok(())
}

#[test]
fn an_order_whose_end_is_unknown_counts_until_an_operator_resolves_it() -> Result<()> {
    let limits = Limits { max_long: 100, ..Scenario::default().limits };
    let mut world = ready(Scenario { protocol: Protocol::B3Fix, limits, ..Scenario::default() })?;
    let order = ClOrdId::new(1, world.ask(resting(100))?.order.id);
    restart_on_a_new_day(&mut world)?;
    world.rest()?;
    assert_eq!(cause(&world.ask(resting(1))?), Some(Cause::LongPosition));
    let resolve = |filled| Effect::Resolve(Resolution { order, filled, price: None });
    assert!(!world.act(resolve(Some(101))) && world.act(resolve(Some(30))));
    world.rest()?;
    assert_eq!(cause(world.reports().last().unwrap()), Some(Cause::Resolved));
    world.kill(Crash::PowerLoss, 10);
    world.rest()?;
    assert_eq!(position(&world), 30);
    assert_eq!(cause(&world.ask(resting(71))?), Some(Cause::LongPosition));
    assert_eq!(refusal(&mut world, resting(70))?, "none");
    Ok(())
}
