//! Mass status requests and mass cancels: their scopes, and what follows a refusal.

use postern_dst::Route;
use postern_engine::Command;

use crate::support::*;

fn unlisted(world: &World) -> bool {
    world.engine().unwrap().session(0).2.unlisted
}

#[test]
fn each_kind_of_gateway_gets_the_scopes_that_it_takes() -> Result<()> {
    for (route, status, cancel) in [
        (Route::Unstated, &["Instrument"; 3][..], &["Instrument"; 3][..]),
        (Route::Msgw, &["MarketSegment"], &["MarketSegmentID"]),
        (Route::Cgw, &["AllOrders"], &["MarketSegmentID"]),
    ] {
        let mut world =
            ready(Scenario { cme: Cme { route, ..Cme::default() }, ..Scenario::default() })?;
        for instrument in 0..3 {
            world.ask(Action::New(World::terms(instrument, Side::Buy, 1, -1)))?;
        }
        for command in [Command::Reconcile, Command::CancelAll] {
            world.command(command).unwrap();
            world.rest()?;
        }
        assert_eq!(sent(&mut world, 530, "MassStatusReqType")?, status);
        assert_eq!(sent(&mut world, 529, "MassActionScope")?, cancel);
        assert_eq!((sent(&mut world, 516, "SeqNum")?.len(), open_orders(&mut world)), (0, 0));
        world.settle()?;
    }
    Ok(())
}

#[test]
fn a_refused_mass_cancel_gives_way_to_single_cancels_at_once() -> Result<()> {
    for (protocol, kill) in Protocol::ALL.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let mut world = ready_on(protocol)?;
        (1..=5).try_for_each(|qty| world.ask(resting(qty)).map(drop))?;
        world.inject(Fault::RefuseMassRequests(true));
        match kill {
            true => assert!(throw_kill_switch(&mut world, Target::All)),
            false => world.command(Command::CancelAll).unwrap(),
        }
        world.pass(50)?;
        assert_eq!(open_orders(&mut world), 0, "{protocol}");
        assert_eq!(world.engine().unwrap().cancels_pending(), None, "{protocol}");
        world.settle()?;
    }
    Ok(())
}

#[test]
fn cancel_all_takes_the_gtc_orders_that_b3_spares_and_leaves_later_orders() -> Result<()> {
    let mut world = ready_on(Protocol::B3Fix)?;
    world.ask(resting(1))?;
    world.ask(gtc(0, 2))?;
    world.command(Command::CancelAll).unwrap();
    world.submit(resting(3))?;
    world.pass(50)?;
    let open = world.exchange(Query::OpenOrders).orders()?;
    assert_eq!(open.iter().map(|order| order.qty).collect::<Vec<_>>(), [3]);
    world.settle()
}

#[test]
fn a_refused_mass_status_gives_way_to_single_requests_at_once() -> Result<()> {
    for protocol in [Protocol::Ilink3, Protocol::CcgConnect] {
        let mut world = ready_on(protocol)?;
        (1..=3).try_for_each(|qty| world.ask(resting(qty)).map(drop))?;
        world.inject(Fault::RefuseMassRequests(true)).done()?;
        world.command(Command::Reconcile).unwrap();
        world.pass(100)?;
        assert!(world.is_ready() && unlisted(&world), "{protocol}");
        let transcript = world.transcript()?;
        let singles =
            transcript.iter().filter(|m| m.message.name.starts_with("OrderStatusRequest"));
        assert_eq!(singles.count(), 3, "{protocol}");

        // The venue goes on refusing, and the session on trading.
        world.pass(3000)?;
        assert_eq!(world.ask(resting(4))?.kind, Kind::Accepted);
        world.settle()?;
        assert!(!unlisted(&world));
    }
    Ok(())
}

#[test]
fn an_order_that_only_a_refused_mass_request_could_show_is_found_when_it_is_repeated() -> Result<()>
{
    for protocol in [Protocol::Ilink3, Protocol::Twime, Protocol::B3Fix] {
        let mut world = lossy(protocol)?;
        world.stop_checking_clients();
        world.ask(resting(1))?;
        stop_journalling(&mut world)?;
        world.ask(resting(2))?;
        world.kill(Crash::PowerLoss, 50);
        world.inject(Fault::ForgetHistory).done()?;
        world.inject(Fault::RefuseMassRequests(true)).done()?;
        world.until("a ready session", |world| world.is_ready())?;
        assert!(unlisted(&world), "{protocol}");
        world.rest()?;
        let orders = world.engine().unwrap().state().orders();
        let live = orders.iter().filter(|entry| entry.order.state.is_live()).count();
        assert_eq!((orders.len(), live), (2, open_orders(&mut world)), "{protocol}");
    }
    Ok(())
}
