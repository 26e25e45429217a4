//! A price-time matching engine that knows no protocol.
//!
//! A request either fails with a [`Refusal`] or takes effect and queues [`Event`]s, which the
//! server hands to the session of each order concerned.

mod book;
mod instruments;
mod ledger;
mod listing;
mod order;
mod ticks;
mod unpriced;

use std::collections::VecDeque;
use std::iter::repeat_n;

use postern_api::{Date, OrderState, Price, Side, TimeInForce};

use self::book::Book;
pub(crate) use self::instruments::Instruments;
pub(crate) use self::ledger::Ledger;
pub use self::listing::{InstrumentConfig, Leg};
pub(crate) use self::order::*;
use crate::control::{Phase, TradeState};

/// The house fills an order in this many parts, so that members see partial fills.
const HOUSE_CLIPS: u64 = 3;

pub(crate) struct Market {
    pub instruments: Instruments,
    pub phase: Phase,
    ledger: Ledger,
    books: Vec<Book>,
    events: VecDeque<Event>,
    last_priority: u64,
    /// Stops that wait for the order whose trade reached them to finish trading.
    triggered: VecDeque<OrderId>,
    /// The trading day, in days since 1970.
    today: u64,
}

/// What one lot on `side` adds to a position.
fn sign(side: Side) -> i64 {
    match side {
        Side::Buy => 1,
        Side::Sell => -1,
    }
}

/// Whether an order on `side` with this limit may trade at `price`.
fn reaches(side: Side, limit: Price, price: Price) -> bool {
    match side {
        Side::Buy => price <= limit,
        Side::Sell => price >= limit,
    }
}

fn is_before(expiry: Option<Date>, day: u64) -> bool {
    expiry.is_some_and(|last_day| u64::from(last_day.days()) < day)
}

impl Market {
    pub fn new(instruments: &[InstrumentConfig], members: usize, today: u64) -> Self {
        Self {
            instruments: Instruments::new(instruments),
            phase: Phase::Open,
            ledger: Ledger::new(members),
            books: instruments.iter().map(|_| Book::default()).collect(),
            events: VecDeque::new(),
            last_priority: 0,
            triggered: VecDeque::new(),
            today,
        }
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    /// Takes a new order. One that is refused is the caller's to [`reject`](Self::reject).
    pub fn enter(&mut self, entry: &Entry) -> Result<OrderId, Refusal> {
        let NewOrder { instrument, terms: Terms { qty, price, attrs, supported, .. }, .. } =
            entry.new;
        if !supported {
            return Err(Refusal::Unsupported);
        } else if self.ledger.named(entry.member, &entry.client_id).is_some() {
            return Err(Refusal::Duplicate);
        }
        self.check_terms(instrument, qty, price)?;
        self.check_terms(instrument, qty, attrs.stop)?;
        if u64::from(attrs.min_qty.max(attrs.display)) > qty {
            return Err(Refusal::Quantity);
        } else if is_before(attrs.expiry, self.today) {
            return Err(Refusal::Untimely("the expiry date is past"));
        }
        let id = self.ledger.enter(entry, self.limit_of(&entry.new)?, true);
        self.announce(id, Change::Accepted);
        if self.ledger[id].is_waiting() {
            self.books[instrument].insert(&self.ledger[id]);
        } else {
            self.work(id);
            self.release_stops();
        }
        Ok(id)
    }

    /// Records an order that never worked.
    pub fn reject(&mut self, entry: &Entry) -> Order {
        let id = self.ledger.enter(entry, entry.new.terms.price, false);
        self.ledger[id]
    }

    /// Cancels an order at its member's request.
    pub fn cancel(&mut self, amendment: &Amendment) -> Result<(), Refusal> {
        if self.phase == Phase::Closed {
            return Err(Refusal::Closed);
        }
        self.check_available(self.resting(amendment.order)?.instrument)?;
        self.amend(amendment)?;
        self.withdraw(amendment.order, Canceller::Member)
    }

    /// Changes an order's terms. It keeps its place unless it grows or its price changes, and it is
    /// cancelled if nothing is left of it.
    pub fn replace(&mut self, amendment: &Amendment, terms: Replacement) -> Result<(), Refusal> {
        let old = self.resting(amendment.order)?;
        self.check_terms(old.instrument, terms.qty, terms.price)?;
        if u64::from(old.attrs.display) > terms.qty {
            return Err(Refusal::Quantity);
        }
        self.amend(amendment)?;
        let price = old.limit().map_or(old.price, |_| terms.price);
        let leaves = terms.qty.saturating_sub(if terms.counts_fills { old.executed } else { 0 });
        if leaves == 0 {
            return self.withdraw(old.id, Canceller::Member);
        }
        let order = self.ledger.order_mut(old.id);
        order.qty = terms.qty;
        order.price = price;
        order.leaves = leaves;
        self.announce(old.id, Change::Replaced);
        if !old.is_waiting() && (terms.requeues || price != old.price || leaves > old.leaves) {
            self.books[old.instrument].remove(&old);
            self.take(old.id);
            self.rest(old.id);
            self.release_stops();
        }
        Ok(())
    }

    /// Lets an order be found by one more name, while the ledger goes on showing its own.
    pub fn alias(&mut self, id: OrderId, name: ClientId) {
        self.ledger.alias(id, name);
    }

    /// Cancels an order that no request names.
    pub fn withdraw(&mut self, id: OrderId, by: Canceller) -> Result<(), Refusal> {
        self.resting(id)?;
        self.finish(id, OrderState::Cancelled, Change::Cancelled(by));
        Ok(())
    }

    /// Cancels the member's resting orders that are `chosen`, and returns them as they were.
    pub fn withdraw_all(
        &mut self,
        member: usize,
        by: Canceller,
        chosen: impl Fn(&Order) -> bool,
    ) -> Vec<Order> {
        let orders: Vec<_> = self.ledger.open(member).copied().filter(chosen).collect();
        for order in &orders {
            self.finish(order.id, OrderState::Cancelled, Change::Cancelled(by));
        }
        orders
    }

    pub fn expire(&mut self, id: OrderId) -> Result<(), Refusal> {
        self.resting(id)?;
        self.finish(id, OrderState::Expired, Change::Expired);
        Ok(())
    }

    /// Has the house trade with a resting order at its price: `qty`, or all that is left.
    pub fn fill(&mut self, id: OrderId, qty: Option<u64>) -> Result<(), Refusal> {
        let order = self.resting(id)?;
        self.check_available(order.instrument)?;
        let qty = qty.unwrap_or(order.leaves);
        if !(1..=order.leaves).contains(&qty) {
            return Err(Refusal::Quantity);
        } else if order.is_waiting() {
            return Err(Refusal::Untimely("no trade has reached the order's stop"));
        }
        self.execute(id, qty, order.price, false);
        self.release_stops();
        Ok(())
    }

    /// Makes `count` fills of one lot, oldest order first, or none if too little rests.
    pub fn fill_many(&mut self, count: u64) -> Result<(), Refusal> {
        let lots = |order: &Order| repeat_n((order.id, order.price), order.leaves as usize);
        let open = self.ledger.all_open().filter(|order| !order.is_waiting());
        let open = open.filter(|order| self.instruments[order.instrument].is_available());
        let lots: Vec<_> = open.flat_map(lots).take(count as usize).collect();
        if (lots.len() as u64) < count {
            return Err(Refusal::Quantity);
        }
        lots.into_iter().for_each(|(id, price)| self.execute(id, 1, price, false));
        self.release_stops();
        Ok(())
    }

    pub fn bust(&mut self, trade: TradeId) -> Result<(), Refusal> {
        let (order, fill) = self.ledger.standing(trade)?;
        self.ledger.reverse(trade, TradeState::Busted);
        self.announce(order, Change::Busted(fill));
        Ok(())
    }

    /// Puts a new trade, of no greater quantity, in the place of `original`.
    pub fn correct(&mut self, original: TradeId, qty: u64, price: Price) -> Result<(), Refusal> {
        let (order, old) = self.ledger.standing(original)?;
        if !(1..=old.qty).contains(&qty) {
            return Err(Refusal::Quantity);
        }
        self.ledger.reverse(original, TradeState::Corrected);
        let fill = self.ledger.book(order, Fill { qty, price, ..old });
        self.announce(order, Change::Corrected { original, fill });
        Ok(())
    }

    /// Expires day orders and those good until today, and frees the client ids of finished orders.
    pub fn end_day(&mut self) {
        self.expire_before(self.today + 1);
    }

    /// Ends the day, and moves on by so many days, or to the clock's day if that is later.
    pub fn turn_calendar(&mut self, days: u64, clock: u64) {
        self.today = clock.max(self.today + days);
        self.expire_before(self.today);
    }

    fn expire_before(&mut self, day: u64) {
        let ends = |order: &&Order| !order.tif.outlasts_day() || is_before(order.attrs.expiry, day);
        for id in self.ledger.all_open().filter(ends).map(|order| order.id).collect::<Vec<_>>() {
            self.finish(id, OrderState::Expired, Change::Expired);
        }
        self.ledger.release_names();
    }

    fn resting(&self, id: OrderId) -> Result<Order, Refusal> {
        let order = self.ledger.order(id).ok_or(Refusal::UnknownOrder)?;
        order.state.is_live().then_some(*order).ok_or(Refusal::TooLate)
    }

    fn check_terms(&self, instrument: usize, qty: u64, price: Price) -> Result<(), Refusal> {
        if qty == 0 {
            Err(Refusal::Quantity)
        } else if !self.instruments[instrument].config.is_on_tick(price) {
            Err(Refusal::OffTick)
        } else if self.phase != Phase::Open {
            Err(Refusal::Closed)
        } else {
            self.check_available(instrument)
        }
    }

    fn check_available(&self, instrument: usize) -> Result<(), Refusal> {
        self.instruments[instrument].is_available().then_some(()).ok_or(Refusal::Closed)
    }

    fn amend(&mut self, amendment: &Amendment) -> Result<(), Refusal> {
        let order = self.resting(amendment.order)?;
        let holder = self.ledger.named(order.member, &amendment.client_id);
        if holder.is_some_and(|holder| holder.id != order.id) {
            return Err(Refusal::Duplicate);
        }
        self.ledger.rename(order.id, amendment.client_id);
        self.ledger.order_mut(order.id).request = amendment.request;
        Ok(())
    }

    /// The house's price for an order on `side`: one tick from the reference.
    fn house_quote(&self, instrument: usize, side: Side) -> Option<Price> {
        let listed = &self.instruments[instrument].config;
        listed.liquidity.then(|| listed.ticks_through(listed.reference_price, side, 1))
    }

    /// The same, if this order reaches it.
    fn house_price(&self, order: &Order) -> Option<Price> {
        let quote = self.house_quote(order.instrument, order.side);
        quote.filter(|&price| reaches(order.side, order.price, price))
    }

    /// Whether [`take`](Self::take) would trade at least `qty` of an order.
    fn can_trade(&self, id: OrderId, qty: u64) -> bool {
        let order = &self.ledger[id];
        let listed = &self.instruments[order.instrument];
        let house = self.house_price(order);
        let book = &self.books[order.instrument];
        let mut depth = 0;
        for maker in book.crossing(order.side, house.unwrap_or(order.price)) {
            let maker = &self.ledger[maker];
            match order.self_match_with(maker) {
                _ if !listed.is_within_collar(maker.price) => return false,
                None => depth += maker.leaves,
                Some(SelfMatchInstruction::Resting) => {}
                Some(_) => return false,
            }
            if depth >= qty {
                return true;
            }
        }
        house.is_some_and(|price| listed.is_within_collar(price))
    }

    /// Trades a new or newly triggered order, if its minimum can trade, and rests the rest.
    fn work(&mut self, id: OrderId) {
        let Order { tif, qty, attrs, .. } = self.ledger[id];
        let least = if tif == TimeInForce::Fok { qty } else { attrs.min_qty.into() };
        if least == 0 || self.can_trade(id, least) {
            self.take(id);
        }
        self.rest(id);
    }

    /// Trades an order that is not on the book: with members first, as far as the house's price.
    fn take(&mut self, id: OrderId) {
        let order = self.ledger[id];
        let house = self.house_price(&order);
        while let leaves @ 1.. = self.ledger[id].leaves {
            let book = &self.books[order.instrument];
            let best = book.crossing(order.side, house.unwrap_or(order.price)).next();
            let maker = best.map(|maker| self.ledger[maker]);
            let Some(price) = maker.map(|maker| maker.price).or(house) else { break };
            if !self.instruments[order.instrument].is_within_collar(price) {
                let change = Change::Cancelled(Canceller::Collar(price));
                return self.finish(id, OrderState::Cancelled, change);
            }
            if maker.is_some_and(|maker| self.prevent_self_match(&order, &maker)) {
                continue;
            }
            let clip = order.leaves.div_ceil(HOUSE_CLIPS);
            let qty = leaves.min(maker.map_or(clip, |maker| maker.leaves));
            if let Some(maker) = maker {
                self.execute(maker.id, qty, price, false);
            }
            self.execute(id, qty, price, true);
        }
    }

    /// Cancels one order or both if they may not trade with each other, and returns whether it did.
    fn prevent_self_match(&mut self, incoming: &Order, resting: &Order) -> bool {
        let Some(instruction) = incoming.self_match_with(resting) else { return false };
        let change = |incoming| Change::Cancelled(Canceller::SelfMatch { incoming });
        if instruction != SelfMatchInstruction::Incoming {
            self.finish(resting.id, OrderState::Cancelled, change(false));
        }
        if instruction != SelfMatchInstruction::Resting {
            self.finish(incoming.id, OrderState::Cancelled, change(true));
        }
        true
    }

    /// Puts what is left of an order at the back of its price, if it may rest.
    fn rest(&mut self, id: OrderId) {
        let order = self.ledger.order_mut(id);
        match order.leaves {
            0 => {}
            _ if order.tif.is_immediate() || order.attrs.unprotected => {
                self.finish(id, OrderState::Expired, Change::Expired);
            }
            _ => {
                self.last_priority += 1;
                order.priority = self.last_priority;
                self.books[order.instrument].insert(order);
            }
        }
    }

    fn execute(&mut self, id: OrderId, qty: u64, price: Price, aggressor: bool) {
        let change = Change::Filled(self.ledger.book(id, Fill { id: 0, qty, price, aggressor }));
        let order = self.ledger.order_mut(id);
        order.executed += qty;
        order.leaves -= qty;
        self.books[order.instrument].trade(price, &mut self.triggered);
        match order.leaves {
            0 => self.finish(id, OrderState::Filled, change),
            _ => self.announce(id, change),
        }
    }

    fn finish(&mut self, id: OrderId, state: OrderState, change: Change) {
        let order = &self.ledger[id];
        self.books[order.instrument].remove(order);
        self.ledger.close(id, state);
        self.announce(id, change);
    }

    fn announce(&mut self, id: OrderId, change: Change) {
        self.events.push_back(Event { order: self.ledger[id], change });
    }
}
