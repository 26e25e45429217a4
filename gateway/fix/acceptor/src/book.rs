//! What the notes add up to.

use std::collections::{BTreeMap, HashMap, HashSet};

use postern_api::{Action, Operator, Order, Place, Price, Request, RequestId};

use crate::note::Entry;
use crate::post::Post;

/// How many requests of orders that are over are remembered into the next day.
const BYGONE_MAX: usize = 1 << 14;

/// The figures that end every note.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    /// The trading day that the numbers belong to.
    pub day: u32,
    pub next_in: u32,
    pub next_out: u32,
    /// Every report up to here has been made into a message.
    pub heard: Place,
    pub next_order: u64,
    pub next_change: u64,
    /// Earlier notes are gone, so the numbers mean nothing until they restart.
    pub lost: bool,
}

/// A request of the OMS's that was given an id.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Ask {
    pub id: RequestId,
    pub action: Action,
    pub operator: Operator,
    /// Its ClOrdID.
    pub name: String,
    /// Its OrigClOrdID, or nothing.
    pub former: String,
    /// When the OMS first sent it, since 1970.
    pub made: u64,
    pub answered: bool,
    /// Its order was over when a day began. It is kept so that a resend is known for one.
    pub bygone: bool,
}

impl Ask {
    pub fn request(&self) -> Request {
        Request { operator: self.operator, ..Request::new(self.id, self.action) }
    }

    pub fn order(&self) -> RequestId {
        self.request().order()
    }
}

/// A trade as it now stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Fill {
    /// The venue's first id for it.
    pub trade: u64,
    /// The place of the last report about it, which is that report's ExecID.
    pub told: Place,
    /// 0 once busted.
    pub qty: u64,
    pub price: Price,
}

/// An order as the OMS has been told it.
#[derive(Debug, Default)]
pub(crate) struct Story {
    /// Its current ClOrdID. Empty if it did not come through the entrance.
    pub name: String,
    pub order: Order,
    pub fills: Vec<Fill>,
    /// The fills' total quantity, and total value in billionths.
    totals: (i128, i128),
}

impl Story {
    /// To the nearest billionth.
    pub fn average_price(&self) -> Price {
        let (qty, value) = self.totals;
        let rounded = value.saturating_add(value.signum() * qty / 2).checked_div(qty);
        Price::from_nanos(rounded.unwrap_or(0) as i64)
    }

    fn set_fill(&mut self, index: usize, fill: Fill) {
        if let Some(&old) = self.fills.get(index) {
            self.fills[index] = fill;
            self.count(-i128::from(old.qty), old.price);
        } else {
            self.fills.push(fill);
        }
        self.count(fill.qty.into(), fill.price);
    }

    fn count(&mut self, qty: i128, price: Price) {
        let value = self.totals.1.saturating_add(qty * i128::from(price.nanos()));
        self.totals = (self.totals.0 + qty, value);
    }
}

/// All that an entrance must remember across a crash.
#[derive(Debug, Default)]
pub(crate) struct Book {
    pub counts: Counts,
    pub post: Post,
    /// In the order in which they came.
    asks: Vec<Ask>,
    /// How many of those are bygone.
    bygone: usize,
    by_id: HashMap<RequestId, usize>,
    by_name: HashMap<String, usize>,
    stories: BTreeMap<RequestId, Story>,
}

impl Book {
    pub fn apply(&mut self, entry: Entry) {
        match entry {
            Entry::Counts(counts) => self.counts = counts,
            Entry::Asked(ask) => self.add(ask),
            Entry::Answered(id) => {
                if let Some(&index) = self.by_id.get(&id) {
                    self.asks[index].answered = true;
                }
            }
            Entry::Standing(name, order) => {
                let story = self.stories.entry(order.id).or_default();
                name.clone_into(&mut story.name);
                story.order = order;
            }
            Entry::Filled(order, index, fill) => {
                self.stories.entry(order).or_default().set_fill(index, fill);
            }
            Entry::Queued(again, message) => self.post.queue(again, message),
            Entry::Dequeued => self.post.dequeue(),
            Entry::Sent(number, message) => self.post.keep(number, message),
            Entry::Confirmed(number) => self.post.confirm(number),
            Entry::Restarted => {
                self.counts.lost = false;
                self.post.restart();
            }
        }
    }

    fn add(&mut self, ask: Ask) {
        if let Action::New(terms) = ask.action {
            self.stories.entry(ask.id).or_insert_with(|| Story {
                name: ask.name.clone(),
                order: Order::pending(ask.id, terms),
                ..Story::default()
            });
        }
        self.by_id.insert(ask.id, self.asks.len());
        self.by_name.insert(ask.name.clone(), self.asks.len());
        self.bygone += usize::from(ask.bygone);
        self.asks.push(ask);
    }

    pub fn asks(&self) -> &[Ask] {
        &self.asks
    }

    /// How many requests count against today's room.
    pub fn current_asks(&self) -> usize {
        self.asks.len() - self.bygone
    }

    pub fn ask(&self, id: RequestId) -> Option<&Ask> {
        Some(&self.asks[*self.by_id.get(&id)?])
    }

    /// The request with this ClOrdID, and its order.
    pub fn named(&self, name: &str) -> Option<(&Ask, &Story)> {
        self.remembered(name).filter(|(ask, _)| !ask.bygone)
    }

    /// The same, even if it is bygone.
    pub fn remembered(&self, name: &str) -> Option<(&Ask, &Story)> {
        let ask = &self.asks[*self.by_name.get(name)?];
        Some((ask, self.story(ask.order())?))
    }

    pub fn story(&self, order: RequestId) -> Option<&Story> {
        self.stories.get(&order)
    }

    /// Restarts the numbers. The requests of orders that are over and have had every answer become
    /// bygone. Those that already were are forgotten once the OMS has been here since, and has
    /// confirmed all that it was sent. Until then it may still repeat one.
    pub fn begin_day(&mut self, day: u32) {
        let is_informed = self.counts.next_in > 1 && self.post.is_delivered();
        self.apply(Entry::Restarted);
        self.counts = Counts { day, next_in: 1, next_out: 1, ..self.counts };
        let mut asks = std::mem::take(&mut self.asks);
        let awaited: HashSet<_> = asks.iter().filter(|ask| !ask.answered).map(Ask::order).collect();
        let goes_on =
            |id: &RequestId, story: &Story| story.order.state.is_live() || awaited.contains(id);
        let mut room = BYGONE_MAX;
        asks.reverse();
        asks.retain_mut(|ask| {
            let (order, is_stale) = (ask.order(), ask.bygone && is_informed);
            ask.bygone = !self.stories.get(&order).is_some_and(|story| goes_on(&order, story));
            let is_kept = !ask.bygone || !is_stale && room != 0;
            room -= usize::from(is_kept && ask.bygone);
            is_kept
        });
        let named: HashSet<_> = asks.iter().map(Ask::order).collect();
        self.stories.retain(|id, story| named.contains(id) || goes_on(id, story));
        (self.by_id, self.by_name, self.bygone) = Default::default();
        asks.into_iter().rev().for_each(|ask| self.add(ask));
    }

    /// Entries that turn an empty book into this one, but for its counts.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let stories = self.stories.iter().flat_map(|(&id, story)| {
            let fills = story.fills.iter().enumerate();
            let fills = fills.map(move |(index, &fill)| Entry::Filled(id, index, fill));
            [Entry::Standing(&story.name, story.order)].into_iter().chain(fills)
        });
        self.asks.iter().cloned().map(Entry::Asked).chain(stories).chain(self.post.entries())
    }
}
