//! What CME asks of a session in production.

use postern_venues::Notice;

use crate::support::*;

fn with(cme: Cme) -> Scenario {
    Scenario { cme, ..Scenario::default() }
}

#[test]
fn fill_or_kill_is_fill_and_kill_with_the_whole_order_as_its_minimum() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    world.ask(Action::New(World::terms(0, Side::Sell, 6, 0)))?;
    let buy = World::terms(0, Side::Buy, 10, 0);
    for terms in [
        buy.with_tif(TimeInForce::Fok),
        buy.with_tif(TimeInForce::Ioc).with_min_qty(7),
        buy.with_tif(TimeInForce::Ioc).with_min_qty(6),
    ] {
        world.ask(Action::New(terms))?;
        world.rest()?;
    }
    assert_eq!(sent(&mut world, 514, "TimeInForce")?[1..], ["FillAndKill"; 3]);
    let ledger = world.ledger()?;
    let outcomes: Vec<_> = ledger[1..].iter().map(|order| (order.min_qty, order.filled)).collect();
    assert_eq!(outcomes, [(10, 0), (7, 0), (6, 6)]);
    assert_eq!(cause(&world.ask(Action::New(buy.with_min_qty(1)))?), Some(Cause::BadTerms));
    world.settle()
}

#[test]
fn clients_see_quoted_prices_even_in_an_order_that_is_rebuilt() -> Result<()> {
    let mut world = ready(with(Cme { wire_in_cents: true, ..Cme::default() }))?;
    stop_journalling(&mut world)?;
    let passive = World::terms(0, Side::Sell, 5, -1);
    let order = world.ask(Action::New(passive))?.order.venue_id;
    world.kill(Crash::PowerLoss, 20);
    world.rest()?;
    let open = world.exchange(Query::OpenOrders).orders()?;
    assert_eq!((passive.price, open[0].price), ("20.01".parse()?, "2001".parse()?));
    world.exchange(Command::Fill { order, qty: None }).done()?;
    world.rest()?;
    let fill = world.reports().last().unwrap();
    assert_eq!((fill.order.terms, fill.trade.unwrap().price), (passive, passive.price));
    world.settle()
}

#[test]
fn party_details_on_demand_and_status_requests_count_as_orders() -> Result<()> {
    let mut scenario = with(Cme { on_demand: true, ..Cme::default() });
    scenario.rules.throttles = vec![Some(Throttle { orders: 20, cancels: 1000 })];
    let mut world = ready(scenario)?;
    for _ in 0..3 {
        let orders = (0..8).map(|_| world.submit(resting(1))).collect::<Result<Vec<_>>>()?;
        world.rest()?;
        orders.into_iter().try_for_each(|order| world.submit(Action::Cancel(order)).map(drop))?;
        world.command(postern_engine::Command::Reconcile).unwrap();
        world.rest()?;
    }
    let transcript = world.transcript()?;
    let ours = transcript.iter().filter(|m| m.direction == Direction::FromMember);
    let counted = ours.filter(|m| [514, 518, 530, 533].contains(&m.message.template));
    let times: Vec<_> = counted.map(|m| m.time).collect();
    assert!(times.len() > 60 && times.windows(21).all(|run| run[20] - run[0] > 1_000_000_000));
    Ok(())
}

/// A session whose party details go on demand, and whose journal stores nothing more.
fn two_accounts() -> Result<World> {
    let mut scenario = with(Cme { on_demand: true, ..Cme::default() });
    let accounts = vec!["2".parse()?, "3".parse()?];
    let account = |&name| AccountRules { name, ..AccountRules::default() };
    scenario.rules.accounts = accounts.iter().map(account).collect();
    scenario.rules.clients =
        vec![ClientRules { id: 1, limits: Some(Limits::NONE), accounts, ..ClientRules::default() }];
    let mut world = ready(scenario)?;
    stop_journalling(&mut world)?;
    Ok(world)
}

#[test]
fn a_kill_of_an_account_reaches_an_order_that_was_rebuilt_without_it() -> Result<()> {
    let (mut world, account) = (two_accounts()?, "3".parse()?);
    world.ask(Action::New(World::terms(0, Side::Buy, 1, -1).with_account(account)))?;
    world.stop_checking_clients();
    world.kill(Crash::PowerLoss, 20);
    world.inject(Fault::ForgetHistory).done()?;
    world.rest()?;
    assert!(world.engine().unwrap().state().orders()[0].order.terms.account.is_empty());
    throw_kill_switch(&mut world, Target::Account(account));
    world.rest()?;
    assert_eq!(open_orders(&mut world), 0);
    Ok(())
}

#[test]
fn an_order_that_is_rebuilt_keeps_the_account_of_its_party_details_on_demand() -> Result<()> {
    let mut world = two_accounts()?;
    for account in ["3", "2", "3"] {
        world.ask(Action::New(World::terms(0, Side::Buy, 1, -1).with_account(account.parse()?)))?;
    }
    world.kill(Crash::PowerLoss, 20);
    world.rest()?;
    let ours = world.engine().unwrap().state().orders().iter().map(|it| it.order.terms.account);
    assert_eq!(ours.map(|it| it.to_string()).collect::<String>(), "323");
    let theirs = world.ledger()?.into_iter().map(|it| it.account.to_string());
    assert_eq!(theirs.collect::<String>(), "323");
    Ok(())
}

#[test]
fn no_status_request_goes_before_the_party_details_are_registered() -> Result<()> {
    let mut world = World::new(with(Cme { registers: true, ..Cme::default() }), 1)?;
    world.exchange(Command::inject("service", Fault::Outage { ms: 500 })).done()?;
    world.until("a logon", |world| world.status() == Some(Status::Recovering))?;
    world.command(postern_engine::Command::Reconcile).unwrap();
    world.pass(200)?;
    assert_eq!(sent(&mut world, 530, "SeqNum")?, [""; 0]);
    world.settle()?;
    assert!(!sent(&mut world, 530, "SeqNum")?.is_empty());
    Ok(())
}

#[test]
fn a_change_waits_for_its_orders_id_unless_the_session_is_certified_without() -> Result<()> {
    for changes_without_order_id in [false, true] {
        let mut world = ready(with(Cme { changes_without_order_id, ..Cme::default() }))?;
        let acknowledged = world.ask(resting(1))?.order.id;
        world.inject(Fault::HaltReading(true)).done()?;
        let pending = world.submit(resting(2))?;
        world.submit(Action::Cancel(pending))?;
        world.submit(Action::Cancel(acknowledged))?;
        world.pass(20)?;
        let orders = world.engine().unwrap().state().orders();
        let cancelling: Vec<_> = orders.iter().map(|entry| entry.order.cancelling).collect();
        assert_eq!(cancelling, [true, changes_without_order_id]);
        world.rest()?;
        assert_eq!(open_orders(&mut world), 0);
        world.settle()?;
    }
    Ok(())
}

#[test]
fn a_kill_cancels_an_order_as_soon_as_it_has_its_id() -> Result<()> {
    let mut world = ready(Scenario::default())?;
    world.inject(Fault::HaltReading(true)).done()?;
    world.submit(resting(1))?;
    world.pass(10)?;
    assert!(throw_kill_switch(&mut world, Target::Client(1)));
    world.pass(10)?;
    world.inject(Fault::HaltReading(false)).done()?;
    world.pass(60)?;
    assert_eq!(world.reports().last().map(|report| report.kind), Some(Kind::Cancelled));
    world.settle()
}

#[test]
fn a_previous_uuid_that_is_the_new_one_is_not_fetched_as_an_old_stream() -> Result<()> {
    let mut world = ready(with(Cme { previous_uuid_is_current: true, ..Cme::default() }))?;
    world.ask(resting(1))?;
    world.roll_over(true);
    world.until("the logout", |world| !world.is_ready())?;
    world.settle()?;
    assert_eq!(sent(&mut world, 500, "UUID")?.len(), 2);
    assert_eq!(sent(&mut world, 508, "UUID")?.len(), 0);
    Ok(())
}

#[test]
fn a_retransmission_in_short_batches_goes_on_at_once() -> Result<()> {
    for new_uuid in [false, true] {
        let mut world = ready(with(Cme { retransmit_batch: Some(10), ..Cme::default() }))?;
        world.ask(resting(100))?;
        world.rest()?;
        world.kill(Crash::Kill, 20);
        new_uuid.then(|| world.roll_over(true));
        world.pass(10)?;
        world.exchange(Command::FillMany { count: 95 }).done()?;
        // One timeout of 300 ms would use all of this.
        world.pass(250)?;
        assert_eq!((world.status(), position(&world)), (Some(Status::Ready), 95), "{new_uuid}");
        assert_eq!(sent(&mut world, 508, "FromSeqNo")?.len(), 10);
    }
    Ok(())
}

#[test]
fn party_details_are_registered_before_any_order_and_again_each_week() -> Result<()> {
    let mut world = World::new(with(Cme { registers: true, ..Cme::default() }), 1)?;
    let definitions = |world: &mut World| {
        let transcript = world.exchange(Query::Transcript { session: "service".into(), from: 0 });
        transcript.transcript().unwrap().iter().filter(|m| m.message.template == 518).count()
    };
    world.exchange(Command::inject("service", Fault::Outage { ms: 300 })).done()?;
    world.pass(100)?;
    assert_eq!(world.status(), Some(Status::Recovering));
    assert_eq!((world.ask(resting(1))?.kind, definitions(&mut world)), (Kind::Accepted, 3));

    world.rest()?;
    world.kill(Crash::Kill, 20);
    world.settle()?;
    assert_eq!(definitions(&mut world), 3);

    // The gateway's week may turn before the exchange's, which then has them already.
    for lapses in [false, true] {
        let before = definitions(&mut world);
        lapses.then(|| world.exchange(Command::NewWeek));
        world.roll_over(true);
        world.pass(20)?;
        world.rest()?;
        assert_eq!(world.ask(resting(1))?.kind, Kind::Accepted);
        assert_eq!(definitions(&mut world), before + 3);
    }
    assert_eq!(world.notices().iter().filter(|it| **it == Notice::Registered(3)).count(), 3);
    Ok(())
}

#[test]
fn the_connection_to_the_backup_takes_over_with_no_new_logon() -> Result<()> {
    for when in [When::Now, When::BeforeNextOrder, When::AfterNextOrder] {
        let mut world = ready(with(Cme { connect_to_backup: true, ..Cme::default() }))?;
        world.ask(resting(1))?;
        world.pass(1000)?;
        assert_eq!(world.engine().unwrap().summary(0).has_backup, Some(true));
        world.inject(Fault::FailOver(when)).done()?;
        world.submit(resting(2))?;
        world.pass(40)?;
        assert_eq!(world.engine().unwrap().session(0).2.endpoint, 1);
        assert_eq!(world.ask(resting(3))?.kind, Kind::Accepted);
        let numbers = sent(&mut world, 503, "NextSeqNo")?;
        assert_eq!(numbers.iter().filter(|next| *next != "0").count(), 1, "{numbers:?}");
        world.settle()?;
    }
    Ok(())
}

#[test]
fn a_key_that_is_about_to_expire_is_warned_of_daily_however_cme_states_it() -> Result<()> {
    const TODAY: u16 = 20_458;
    for (field, warned) in [(9, true), (TODAY + 9, true), (200, false), (TODAY + 200, false)] {
        let mut world = ready(with(Cme { key_expiry: Some(field), ..Cme::default() }))?;
        world.roll_over(false);
        world.pass(20)?;
        let warnings = world.notices().iter().filter(|it| **it == Notice::KeyExpires(9)).count();
        assert_eq!(warnings, if warned { 2 } else { 0 });
        let left = if warned { 9 } else { 200 };
        assert_eq!(world.engine().unwrap().key_expires(0), Some(u32::from(TODAY) + left));
    }
    Ok(())
}

#[test]
fn a_failover_that_the_backup_announces_stops_requests_at_once() -> Result<()> {
    for seed in 0..20 {
        let cme = Cme { connect_to_backup: true, ..Cme::default() };
        let mut world =
            World::new(Scenario { cme, delay: 4_000_000, ..Scenario::default() }, seed)?;
        world.until("the backup", |it| {
            it.is_ready() && it.engine().unwrap().summary(0).has_backup == Some(true)
        })?;
        world.inject(Fault::FailOver(When::Now)).done()?;
        for _ in 0..20 {
            world.submit(resting(1))?;
            world.step()?;
        }
        world.settle()?;
    }
    Ok(())
}

#[test]
fn a_definition_that_is_refused_once_is_sent_again() -> Result<()> {
    let mut world = World::new(with(Cme { registers: true, ..Cme::default() }), 1)?;
    let refusal = Fault::RejectNext { code: 8, text: "no".into(), consumed: true };
    world.exchange(Command::inject("service", refusal)).done()?;
    world.rest()?;
    assert_eq!(world.ask(resting(1))?.kind, Kind::Accepted);
    world.settle()
}
