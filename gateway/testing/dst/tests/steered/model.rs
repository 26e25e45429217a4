//! The limits against a plain model of them, which counts everything afresh from the exchange's own
//! ledger. Each request must be refused if and only if the model finds a limit that it breaks.

use std::collections::{HashMap, HashSet};

use anyhow::ensure;
use fastrand::Rng;
use postern_api::session::ClOrdId;
use postern_api::{Name, Price, Terms};
use postern_sim::TradeState;

use crate::support::*;

const CENT: i64 = Price::SCALE / 100;

/// An order, as the exchange has it or soon may.
#[derive(Debug, Clone, Copy)]
struct ModelOrder {
    cl_ord_id: ClOrdId,
    terms: Terms,
    open: bool,
    changing: bool,
    filled: i128,
    /// The most that may still trade, and the best price at which it may rest.
    leaves: i128,
    best: Price,
}

struct Model {
    scenario: Scenario,
    references: HashMap<Name, Price>,
    /// What each order was sent with.
    sent: HashMap<ClOrdId, Terms>,
    book: Vec<ModelOrder>,
}

/// How much of `instrument` each lot of an order in `traded` trades, on the order's side.
fn ratio(traded: Name, instrument: Name) -> i128 {
    match (traded.bytes(), instrument.bytes()) {
        (b"SPREAD", b"NEAR") => 1,
        (b"SPREAD", b"FAR") => -1,
        _ => (traded == instrument).into(),
    }
}

fn worst(orders: &[&ModelOrder], instrument: Name, side: Side) -> i128 {
    let adds = |it: &&ModelOrder| {
        let ratio =
            ratio(it.terms.instrument, instrument) * if it.terms.side == side { 1 } else { -1 };
        ratio * it.filled + ratio.max(0) * it.leaves
    };
    orders.iter().map(adds).sum()
}

impl Model {
    /// In billionths.
    fn worth(&self, contracts: i128, price: Price) -> i128 {
        let factors = [price, self.scenario.multiplier].map(|it| i128::from(it.nanos().abs()));
        contracts * factors[0] * factors[1] / i128::from(Price::SCALE)
    }

    fn gross(&self, orders: &[&ModelOrder], within: impl Fn(Name) -> bool) -> i128 {
        let size = |name| worst(orders, name, Side::Buy).max(worst(orders, name, Side::Sell));
        self.references
            .iter()
            .filter(|(name, _)| within(**name))
            .map(|(&name, &price)| self.worth(size(name), price))
            .sum()
    }

    /// Every limit that is broken if the book becomes `after`, by a request for `terms`.
    fn breaches(&self, after: &[ModelOrder], client: u16, terms: &Terms) -> Vec<Cause> {
        let rules = &self.scenario.rules;
        let own = &rules.clients[usize::from(client) - 1];
        let account = rules.accounts.iter().find(|it| it.name == terms.account).unwrap();
        type Covers<'a> = &'a dyn Fn(&&ModelOrder) -> bool;
        let parties: [(Limits, Covers); 3] = [
            (rules.limits, &|_| true),
            (own.limits.unwrap(), &|it| it.cl_ord_id.client() == client),
            (account.limits, &|it| it.terms.account == terms.account),
        ];
        let touched =
            self.references.keys().copied().filter(|&it| ratio(terms.instrument, it) != 0);
        let touched: Vec<_> = touched.collect();
        // Whose limits, over which orders, and the one instrument that they are for, if any.
        let parties = parties.into_iter().map(|(limits, covers)| (limits, covers, None));
        let every: Covers = &|_| true;
        let instruments = touched.iter().map(|&name| (self.scenario.limits, every, Some(name)));
        let distance = terms.price.nanos() - self.references[&terms.instrument].nanos();
        let meets = |it: &ModelOrder| {
            let rests = it.open && !it.terms.tif.is_immediate() && it.terms.side != terms.side;
            let [bid, ask] = if terms.side == Side::Buy {
                [terms.price, it.best]
            } else {
                [it.best, terms.price]
            };
            rests && it.terms.instrument == terms.instrument && bid >= ask
        };
        let mut tests = vec![
            (Cause::PriceDistance, distance.abs() > 5 * CENT),
            (Cause::NotEntitled, !own.accounts.contains(&terms.account)),
            (Cause::Restricted, touched.iter().any(|name| account.restricted.contains(name))),
            (Cause::SelfMatch, rules.price_levels.is_some() && self.book.iter().any(meets)),
        ];
        for (limits, counts, only) in parties.chain(instruments) {
            let within = |name: Name| only.is_none_or(|only| only == name);
            let [before, after] =
                [&self.book[..], after].map(|it| it.iter().filter(counts).collect::<Vec<_>>());
            let grows = |sum: &dyn Fn(&[&ModelOrder]) -> i128, most: i128| {
                sum(&after) > sum(&before).max(most)
            };
            let position = |side, most: u64| {
                touched
                    .iter()
                    .any(|&name| within(name) && grows(&|it| worst(it, name, side), most.into()))
            };
            let open = |orders: &[&ModelOrder]| {
                orders.iter().filter(|it| it.open && within(it.terms.instrument)).count() as i128
            };
            let max_gross = i128::from(limits.max_gross) * i128::from(Price::SCALE);
            tests.extend([
                (Cause::OrderSize, terms.qty > limits.max_qty),
                (
                    Cause::OrderValue,
                    self.worth(terms.qty.into(), terms.price) > limits.max_value.nanos().into(),
                ),
                (Cause::OpenOrders, grows(&open, limits.max_open_orders.into())),
                (Cause::LongPosition, position(Side::Buy, limits.max_long)),
                (Cause::ShortPosition, position(Side::Sell, limits.max_short)),
                (Cause::GrossExposure, grows(&|it| self.gross(it, within), max_gross)),
            ]);
        }
        tests.into_iter().filter_map(|(cause, broken)| broken.then_some(cause)).collect()
    }

    fn read_ledger(&mut self, world: &mut World) -> Result<()> {
        let held = |record: postern_sim::OrderRecord| {
            let cl_ord_id = ClOrdId(record.client_id.parse().unwrap());
            let mut terms = self.sent[&cl_ord_id];
            terms.qty = record.qty;
            terms.price = record.price;
            let (open, filled) = (record.state.is_live(), record.filled.into());
            let leaves = if open { record.leaves.into() } else { 0 };
            ModelOrder {
                cl_ord_id,
                terms,
                open,
                changing: false,
                filled,
                leaves,
                best: record.price,
            }
        };
        self.book = world.ledger()?.into_iter().map(held).collect();
        Ok(())
    }

    /// Makes up a request, and the book that would follow. Returns its order's index there.
    fn propose(&self, rng: &mut Rng) -> (u16, Action, Vec<ModelOrder>, usize) {
        let mut after = self.book.clone();
        let open: Vec<_> =
            (0..after.len()).filter(|&at| after[at].open && !after[at].changing).collect();
        let Some(at) = rng.choice(open).filter(|_| rng.u8(..3) == 0) else {
            let (client, side) = (rng.u16(1..=2), [Side::Buy, Side::Sell][rng.usize(..2)]);
            let terms = World::terms(rng.usize(..3), side, rng.u64(1..=70), rng.i64(-4..=1))
                .with_account(["2", "3"][rng.usize(..2)].parse().unwrap())
                .with_tif(if rng.u8(..8) == 0 { TimeInForce::Ioc } else { TimeInForce::Day });
            let (cl_ord_id, leaves) = (ClOrdId::new(client, Default::default()), terms.qty.into());
            after.push(ModelOrder {
                cl_ord_id,
                terms,
                open: true,
                changing: true,
                filled: 0,
                leaves,
                best: terms.price,
            });
            return (client, Action::New(terms), after, self.book.len());
        };
        let it = &mut after[at];
        let (client, order) = (it.cl_ord_id.client(), it.cl_ord_id.id());
        it.changing = true;
        if rng.bool() {
            return (client, Action::Cancel(order), after, at);
        }
        let (traded, leaves) = (it.terms.qty - it.leaves as u64, rng.u64(1..=70));
        let price = Price::from_nanos(it.terms.price.nanos() + rng.i64(-1..=1) * CENT);
        it.terms.qty = traded + leaves;
        it.terms.price = price;
        it.leaves = it.leaves.max(leaves.into());
        it.best = if it.terms.side == Side::Buy { it.best.max(price) } else { it.best.min(price) };
        (client, Action::Replace { order, qty: Some(it.terms.qty), price: Some(price) }, after, at)
    }

    /// Holds the gateway's verdict on one request against the model's, and returns it.
    fn request(&mut self, world: &mut World, rng: &mut Rng) -> Result<Option<Cause>> {
        let (client, action, mut after, at) = self.propose(rng);
        let breaches = match action {
            Action::Cancel(_) => Vec::new(),
            _ => self.breaches(&after, client, &after[at].terms),
        };
        let id = world.submit_as(client, action)?;
        if let Action::New(terms) = action {
            after[at].cl_ord_id = ClOrdId::new(client, id);
            self.sent.insert(after[at].cl_ord_id, terms);
        }
        let is_sent = |world: &World| {
            let entry = world
                .engine()
                .unwrap()
                .state()
                .orders()
                .iter()
                .rfind(|it| it.cl_ord_id == after[at].cl_ord_id);
            entry.is_some_and(|it| {
                it.order.cancelling
                    || it.order.replacing
                    || id.is_order() && it.order.state.is_live()
            })
        };
        world.until("a verdict", |world| world.answer(client, id).is_some() || is_sent(world))?;
        let verdict = world.answer(client, id).and_then(cause);
        let agrees = verdict.map_or(breaches.is_empty(), |cause| breaches.contains(&cause));
        ensure!(agrees, "{action:?} breaks {breaches:?}, and has {:?}", world.answer(client, id));
        if verdict.is_none() {
            self.book = after;
        }
        Ok(verdict)
    }

    /// Fills, busts, corrects and cancels, and moves a reference price.
    fn market(&mut self, world: &mut World, rng: &mut Rng) -> Result<()> {
        for record in world.ledger()? {
            let trade = record.trades.iter().find(|trade| trade.state == TradeState::Standing);
            world.exchange(match (rng.u8(..40), trade) {
                (0, Some(it)) => Command::Bust { trade: it.id },
                (1, Some(it)) => {
                    Command::Correct { trade: it.id, qty: rng.u64(1..=it.qty), price: it.price }
                }
                (2..8, _) => Command::Cancel { order: record.id },
                (8..14, _) => {
                    Command::Fill { order: record.id, qty: Some(rng.u64(1..=record.leaves.max(1))) }
                }
                _ => continue,
            });
        }
        let Terms { instrument, price, .. } =
            World::terms(rng.usize(..3), Side::Buy, 1, rng.i64(-3..=3));
        ensure!(world.ask(Action::Reference(instrument, price))?.kind == Kind::Done);
        self.references.insert(instrument, price);
        Ok(())
    }
}

fn scenario(rng: &mut Rng) -> Scenario {
    let price_levels = rng.bool().then_some(64);
    let mut limits = |scale: u64| Limits {
        max_qty: rng.u64(55..100),
        max_value: Price::from_nanos(rng.i64(2500..6000) * Price::SCALE),
        max_open_orders: rng.u64(4..12) * scale,
        max_long: rng.u64(80..300) * scale,
        max_short: rng.u64(80..300) * scale,
        max_gross: rng.u64(6000..25_000) * scale,
    };
    let [a, b] = ["2", "3"].map(|name| name.parse().unwrap());
    let clients = [(1, vec![a, b]), (2, vec![b])].map(|(id, accounts)| ClientRules {
        id,
        accounts,
        limits: Some(limits(1)),
        sets_references: true,
        ..ClientRules::default()
    });
    let accounts = [(a, vec!["FAR".parse().unwrap()]), (b, vec![])]
        .map(|(name, restricted)| AccountRules { name, restricted, limits: limits(1) });
    let (clients, accounts) = (clients.into(), accounts.into());
    let rules = Rules { limits: limits(2), clients, accounts, price_levels, ..Rules::default() };
    let multiplier = "2.5".parse().unwrap();
    Scenario {
        nodes: 2,
        limits: limits(1),
        multiplier,
        rules,
        transcript: false,
        ..Scenario::default()
    }
}

fn run(seed: u64, verdicts: &mut Vec<Option<Cause>>) -> Result<()> {
    let rng = &mut Rng::with_seed(seed);
    let scenario = scenario(rng);
    let mut world = World::new(scenario.clone(), seed)?;
    let references = (0..3).map(|index| World::terms(index, Side::Buy, 1, 0));
    let references = references.map(|terms| (terms.instrument, terms.price)).collect();
    let mut model = Model { scenario, references, sent: HashMap::new(), book: Vec::new() };
    for _ in 0..25 {
        world.rest()?;
        model.market(&mut world, rng)?;
        world.rest()?;
        model.read_ledger(&mut world)?;
        // While the exchange does not read, every request stays in flight.
        world.inject(Fault::HaltReading(true)).done()?;
        let crash = [Crash::Kill, Crash::PowerLoss].get(rng.usize(..6));
        if crash.is_some() && rng.bool() {
            (0..2).for_each(|node| world.stall_journal(node, 500));
        }
        for _ in 0..rng.u8(1..12) {
            verdicts.push(model.request(&mut world, rng)?);
        }
        world.inject(Fault::HaltReading(rng.u8(..4) == 0)).done()?;
        world.pass(rng.u64(..4))?;
        crash.into_iter().for_each(|&crash| world.kill(crash, 20));
    }
    Ok(())
}

#[test]
fn nothing_gets_past_a_limit_and_nothing_within_them_is_refused() {
    let mut verdicts = Vec::new();
    for seed in 0..40 {
        run(seed, &mut verdicts).unwrap_or_else(|error| panic!("seed {seed}: {error:#}"));
    }
    let sent = verdicts.iter().filter(|verdict| verdict.is_none()).count();
    let causes: HashSet<_> = verdicts.iter().flatten().collect();
    assert!(sent > verdicts.len() / 4 && causes.len() == 10, "{sent} were sent; {causes:?}");
}
