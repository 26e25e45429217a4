//! Checks the gateway's promises (P1 to P7) against the exchange's ledger.

use std::sync::atomic::Ordering::Acquire;

use anyhow::{Context, Result, ensure};
use postern_api::session::ClOrdId;
use postern_api::{Action, Cause, Kind, OrderState, Side, TimeInForce};
use postern_engine::{Engine, Entry, State};
use postern_journal::survey;
use postern_node::config::Durability;
use postern_rig::Tally;
use postern_sim::{Command, Fault, OrderRecord, Query, Rule};
use postern_standby::Role;
use postern_venues::Protocol;

use crate::disk::Health;
use crate::kills::cl_ord_id_of;
use crate::scenario::{FIRST_DAY, INSTRUMENTS, MAX_DISTANCE_TICKS, MAX_QTY, SESSION, ticks};
use crate::{ConfigVariant, Scenario, World};

impl World {
    /// With `disk` durability, a node that starts to lead has every order that it ever sent.
    pub(crate) fn check_durability(&mut self, index: usize) -> Result<()> {
        if self.scenario.durability != Durability::Disk || self.nodes.len() > 1 {
            return Ok(());
        }
        let ledger = self.ledger()?;
        let Some(core) = self.nodes[index].core() else { return Ok(()) };
        let orders = core.trading.engine().state().orders();
        let known = |id: &str| orders.iter().any(|entry| entry.cl_ord_id.0.to_string() == id);
        let lost = ledger.iter().find(|record| record.state.is_live() && !known(&record.client_id));
        let excused = self.scenario.loses_history;
        ensure!(lost.is_none() || excused, "an order left before its record was on disk: {lost:?}");
        Ok(())
    }

    /// Ends every partition, and every fault of the exchange.
    pub(crate) fn heal_network_and_exchange(&mut self) {
        self.network.borrow_mut().blocked = Default::default();
        self.witness.borrow_mut().blocked = Default::default();
        for part in self.scenario.sessions() {
            self.exchange(Command::inject(part.name, Fault::Heal));
        }
        for (part, _) in INSTRUMENTS {
            self.exchange(Command::SetAvailable { part: part.into(), available: true });
        }
    }

    fn heal(&mut self) {
        self.heal_network_and_exchange();
        for node in &mut self.nodes {
            node.crash_timer.set(None);
            node.disk.full.set(false);
            node.disk.health.set(Health::Sound);
            node.stalled_until = [0; 3];
        }
        self.oms.stalled_until = 0;
        self.strategies.iter_mut().for_each(|strategy| strategy.stalled_until = 0);
    }

    /// Whether every request has its answer, and every message and record has got where it goes.
    pub(crate) fn is_quiet(&mut self) -> bool {
        let answered = self.strategies.iter().all(|strategy| strategy.tracker.unanswered() == 0)
            && self.oms.is_answered()
            && !self.has_pending_kills();
        let engine = self.engine().filter(|_| answered && self.is_ready());
        let Some(engine) = engine.filter(|it| it.cancels_pending().is_none()) else { return false };
        let (sessions, place) = (0..engine.config().sessions.len(), engine.state().place());
        let numbers: Vec<_> = sessions.map(|index| engine.session(index).2).collect();
        let level = self.nodes.iter().all(|node| {
            let able = matches!(node.role(), Some(Role::Primary | Role::Standby));
            able && node.core().is_some_and(|core| {
                core.shared.synced.load(Acquire) == place.position
                    && core.trading.engine().state().place() == place
                    && !core.queues.stop.load(Acquire)
            })
        });
        let level = level && numbers.iter().all(|numbers| !numbers.unlisted);
        level
            && self.scenario.sessions().zip(numbers).all(|(part, ours)| {
                let state = self.exchange(Query::Session { session: part.name.into() }).session();
                let theirs = state.expect("the exchange has every session").logon;
                let unnumbered = part.protocol == Protocol::Twime;
                (theirs.established, theirs.next_outbound) == (true, ours.next_in.into())
                    && (unnumbered || theirs.next_inbound == u64::from(ours.next_out))
            })
    }

    /// Heals every fault, and steps until nothing is under way.
    pub fn rest(&mut self) -> Result<()> {
        self.heal();
        let mut calm = 0;
        self.until("every request being settled", |world| {
            calm = if world.is_quiet() { calm + 1 } else { 0 };
            calm > 10
        })
    }

    /// Heals every fault, and checks the promises. A new order must be accepted unless a limit
    /// forbids it, and every request must be settled.
    pub fn settle(&mut self) -> Result<()> {
        self.heal();
        let probe = Action::New(World::terms(0, Side::Buy, 1, -MAX_DISTANCE_TICKS));
        for attempt in 0.. {
            self.until("a ready session", |world| world.is_ready())?;
            self.check_halts()?;
            let answer = self.ask(probe)?;
            let cause = answer.reason.as_ref().map(|reason| reason.cause);
            let full =
                [Cause::OpenOrders, Cause::LongPosition, Cause::SelfMatch, Cause::PriceLevels];
            if answer.kind == Kind::Accepted || cause.is_some_and(|cause| full.contains(&cause)) {
                break;
            }
            ensure!(attempt < 10, "orders are still refused: {answer:?}");
            self.pass(100)?;
        }
        self.rest()?;
        self.check_halts()?;
        for index in 0..self.nodes.len() {
            self.until("a reload", |world| world.configure(index, ConfigVariant::Whole, true))?;
        }
        self.rest()?;
        self.check_exchange()?;
        self.check_sums()?;
        self.check_state().and_then(|()| self.check_copies())
    }

    /// Order entry and drop copy have the same trades, and the subscriber has had each once.
    fn check_copies(&mut self) -> Result<()> {
        // A new day forgets what was matched, and a lost report leaves a true mismatch.
        if !self.scenario.protocol.is_fix() || self.scenario.loses_history || self.date != FIRST_DAY
        {
            return Ok(());
        }
        let unmatched: Vec<_> =
            self.engine().context("no node leads")?.state().unmatched().collect();
        ensure!(unmatched.is_empty(), "trades are unmatched: {unmatched:?}");
        let ledger = self.ledger()?;
        let copies = self.strategies[1].tally.copies.iter().filter(|copy| copy.kind != Kind::Bust);
        let mut ours: Vec<_> = copies.filter_map(|copy| Some(copy.trade?.id)).collect();
        let trades = ledger.iter().filter(|it| it.session == SESSION).flat_map(|it| &it.trades);
        let mut theirs: Vec<_> = trades.map(|it| it.id).collect();
        ours.sort_unstable();
        theirs.sort_unstable();
        ensure!(ours == theirs, "the subscriber has trades {ours:?}, and the exchange {theirs:?}");
        ensure!(self.strategies[0].tally.copies.is_empty(), "a copy went to one who did not ask");
        Ok(())
    }

    /// The exchange's orders, at quoted prices.
    fn quoted_ledger(&mut self) -> Result<Vec<OrderRecord>> {
        let mut ledger = self.ledger()?;
        ledger
            .iter_mut()
            .filter(|order| self.scenario.protocol_of(&order.session) == Protocol::Ilink3)
            .for_each(|order| order.price = self.scenario.cme.quoted_price(order.price));
        Ok(ledger)
    }

    fn check_exchange(&mut self) -> Result<()> {
        let doubled = self.exchange(Query::Doubled).arrivals()?;
        ensure!(doubled.is_empty(), "P1: requests reached the exchange twice: {doubled:?}");
        Tally::one_trader_at_a_time(&self.exchange(Query::Connections).connections()?)
            .context("P6")?;
        let mut violations = self.exchange(Query::Violations).violations()?;
        violations
            .retain(|it| !matches!(it.rule, Rule::Timestamp | Rule::KeepAlive | Rule::OneLogon));
        // The gateway tries the UUID of an unanswered Negotiate, and repeats a stalled request.
        let probes = [
            "is not the current one",
            "nothing was negotiated",
            "already running",
            "already outstanding",
        ];
        violations.retain(|violation| !probes.iter().any(|probe| violation.detail.contains(probe)));
        // Once the gateway has begun a new day, it tries that day's sequence numbers first.
        violations.retain(|it| self.date == FIRST_DAY || !it.detail.contains("MsgSeqNum too low"));
        // An exchange that forgets a stream can only think our use of it wrong.
        let forgets = self.scenario.loses_history;
        violations
            .retain(|it| !forgets || !matches!(it.rule, Rule::Handshake | Rule::Retransmission));
        // Nothing tells it that a new week has ended the registrations, until it logs on again.
        let lapsed = forgets && self.scenario.cme.registers;
        violations.retain(|violation| !(lapsed && violation.detail.contains("is not registered")));
        ensure!(violations.is_empty(), "the gateway broke the exchange's rules: {violations:?}");
        for order in self.quoted_ledger()? {
            let instrument = INSTRUMENTS.iter().find(|(name, _)| *name == order.instrument);
            let (_, reference) = instrument.context("no such instrument")?;
            let distance = order.price.nanos().abs_diff(ticks(*reference).nanos());
            let is_near = distance <= ticks(MAX_DISTANCE_TICKS).nanos().unsigned_abs();
            let within = order.qty <= MAX_QTY && (is_near || !order.order_type.has_price());
            ensure!(within, "P5: an order got past its limits: {order:?}");
        }
        Ok(())
    }

    /// Nothing at B3 can reach a GTC order that both the journal and the history have lost.
    pub(crate) fn is_beyond_reach(&self, record: &OrderRecord) -> bool {
        self.scenario.loses_history
            && self.scenario.protocol_of(&record.session) == Protocol::B3Fix
            && record.tif.outlasts_day()
            && self.engine().is_some_and(|it| it.state().order(self.held_as(record)).is_none())
    }

    /// The ClOrdID under which the gateway must hold an order. If both the journal and the history
    /// have lost an order that was replaced, no message has its first ClOrdID, and it belongs to
    /// client 0.
    fn held_as(&self, record: &OrderRecord) -> ClOrdId {
        let (first, protocol) = (cl_ord_id_of(record), self.scenario.protocol_of(&record.session));
        let engine = self.engine().filter(|_| self.scenario.loses_history && protocol.is_fix());
        let Some(state) = engine.map(Engine::state) else { return first };
        let is_known = state.order(first).is_some_and(|it| it.order.state.is_live());
        let is_it = |it: &&Entry| it.cl_ord_id.client() == 0 && it.order.venue_id == record.id;
        state.orders().iter().find(is_it).filter(|_| !is_known).map_or(first, |it| it.cl_ord_id)
    }

    fn check_state(&mut self) -> Result<()> {
        let (mut ledger, positions) =
            (self.quoted_ledger()?, self.exchange(Query::Positions).positions()?);
        // CCG has one message for a day order's expiry and for its cancellation.
        for record in &mut ledger {
            let is_ccg = self.scenario.protocol_of(&record.session) == Protocol::CcgBinary;
            if is_ccg && (record.state, record.tif) == (OrderState::Expired, TimeInForce::Day) {
                record.state = OrderState::Cancelled;
            }
        }
        for strategy in self.strategies.iter().filter(|strategy| !strategy.unchecked) {
            strategy.tally.compare(strategy.id, &ledger).context("P2, P3")?;
        }
        let forgotten = self.strategies.iter().any(|strategy| strategy.tally.has_forgotten());
        // When it begins a new day, the gateway cannot always tell whether the exchange has.
        let weekly = self.scenario.sessions().all(|part| part.protocol == Protocol::Ilink3);
        let turned = self.date.week != FIRST_DAY.week || !weekly && self.date.day != FIRST_DAY.day;
        let excused = self.scenario.loses_history || turned;
        ensure!(!forgotten || excused, "P2: an order's end was given up as unknown");
        self.oms.compare(&ledger, excused)?;
        let state = self.engine().context("no node leads")?.state();
        let open = state.orders().iter().filter(|entry| entry.order.state.is_live());
        let mut ours: Vec<_> = open.map(|entry| (entry.cl_ord_id, entry.order.leaves)).collect();
        let open =
            ledger.iter().filter(|record| record.state.is_live() && !self.is_beyond_reach(record));
        let mut theirs: Vec<_> = open.map(|record| (self.held_as(record), record.leaves)).collect();
        ours.sort_unstable();
        theirs.sort_unstable();
        ensure!(
            ours == theirs,
            "P4: the gateway's open orders are {ours:?}, and the exchange's {theirs:?}"
        );
        let changing =
            state.orders().iter().find(|entry| entry.order.cancelling || entry.order.replacing);
        ensure!(changing.is_none(), "P2: a change was never answered: {changing:?}");
        let is_exact = !self.scenario.loses_history;
        for theirs in positions.iter().filter(|it| is_exact && Scenario::is_traded(it)) {
            let ours = state.positions().find(|(name, _)| name.to_string() == theirs.instrument);
            let ours = ours.map_or(0, |(_, held)| held);
            ensure!(
                ours == theirs.position + theirs.as_leg,
                "P4: the gateway's position is {ours}, and the exchange has {theirs:?}"
            );
        }
        for node in &self.nodes {
            let mut recovered = State::new(self.scenario.max_orders);
            survey(&node.disk, u64::MAX, &mut recovered)?;
            let live = node.core().map(|core| core.trading.engine().state());
            let agrees = recovered == *state && live == Some(state);
            ensure!(agrees, "a disk or a standby adds up to another state");
        }
        Ok(())
    }
}
