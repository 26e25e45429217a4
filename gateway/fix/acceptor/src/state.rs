//! A client's state: the result of applying its notes in order.

use std::collections::{BTreeMap, HashMap, HashSet};

use postern_api::{Action, Order, Price, RequestId};

use crate::entry::{Counters, Entry, Fill, OmsRequest};
use crate::outbound::OutboundStore;

/// How many requests of orders that are over are remembered into the next day.
const RETIRED_MAX: usize = 1 << 14;

/// An order and its fills, as they have been reported to the OMS.
#[derive(Debug, Default)]
pub(crate) struct OrderHistory {
    /// Its current ClOrdID. Empty if it did not come through the acceptor.
    pub cl_ord_id: String,
    pub order: Order,
    pub fills: Vec<Fill>,
    /// The fills' total quantity, and total value in billionths.
    qty: i128,
    value: i128,
}

impl OrderHistory {
    /// To the nearest billionth.
    pub fn average_price(&self) -> Price {
        let Self { qty, value, .. } = *self;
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
        self.value = self.value.saturating_add(qty * i128::from(price.nanos()));
        self.qty += qty;
    }
}

/// All that the acceptor must remember about one client across a crash.
#[derive(Debug, Default)]
pub(crate) struct ClientState {
    pub counters: Counters,
    pub outbound: OutboundStore,
    /// In the order in which they came.
    requests: Vec<OmsRequest>,
    /// How many of those are retired.
    retired: usize,
    by_id: HashMap<RequestId, usize>,
    by_cl_ord_id: HashMap<String, usize>,
    orders: BTreeMap<RequestId, OrderHistory>,
}

impl ClientState {
    pub fn apply(&mut self, entry: Entry) {
        match entry {
            Entry::Counters(counters) => self.counters = counters,
            Entry::Requested(request) => self.add(request),
            Entry::Answered(id) => {
                if let Some(&index) = self.by_id.get(&id) {
                    self.requests[index].answered = true;
                }
            }
            Entry::OrderUpdated(cl_ord_id, order) => {
                let history = self.orders.entry(order.id).or_default();
                cl_ord_id.clone_into(&mut history.cl_ord_id);
                history.order = order;
            }
            Entry::Filled(order, index, fill) => {
                self.orders.entry(order).or_default().set_fill(index, fill);
            }
            Entry::Queued(..) | Entry::Dequeued | Entry::Sent(..) | Entry::Confirmed(_) => {
                self.outbound.apply(entry)
            }
            Entry::Restarted => {
                self.counters.lost = false;
                self.outbound.restart();
            }
        }
    }

    fn add(&mut self, request: OmsRequest) {
        if let Action::New(terms) = request.action {
            self.orders.entry(request.id).or_insert_with(|| OrderHistory {
                cl_ord_id: request.ids.own.clone(),
                order: Order::pending(request.id, terms),
                ..OrderHistory::default()
            });
        }
        self.by_id.insert(request.id, self.requests.len());
        self.by_cl_ord_id.insert(request.ids.own.clone(), self.requests.len());
        self.retired += usize::from(request.retired);
        self.requests.push(request);
    }

    pub fn requests(&self) -> &[OmsRequest] {
        &self.requests
    }

    /// How many requests count against today's limit.
    pub fn current_requests(&self) -> usize {
        self.requests.len() - self.retired
    }

    pub fn request(&self, id: RequestId) -> Option<&OmsRequest> {
        Some(&self.requests[*self.by_id.get(&id)?])
    }

    /// The request with this ClOrdID, and its order.
    pub fn find(&self, cl_ord_id: &str) -> Option<(&OmsRequest, &OrderHistory)> {
        self.find_any(cl_ord_id).filter(|(request, _)| !request.retired)
    }

    /// The same, even if it is retired.
    pub fn find_any(&self, cl_ord_id: &str) -> Option<(&OmsRequest, &OrderHistory)> {
        let request = &self.requests[*self.by_cl_ord_id.get(cl_ord_id)?];
        Some((request, self.history(request.order())?))
    }

    pub fn history(&self, order: RequestId) -> Option<&OrderHistory> {
        self.orders.get(&order)
    }

    /// Restarts the numbers. The requests of orders that are over and have had every answer become
    /// retired. Those that already were are forgotten once the OMS has logged on since, and has
    /// confirmed all that it was sent. Until then it may still repeat one.
    pub fn begin_day(&mut self, day: u32) {
        let is_informed = self.counters.next_in > 1 && self.outbound.is_delivered();
        self.apply(Entry::Restarted);
        self.counters = Counters { day, next_in: 1, next_out: 1, ..self.counters };
        let mut requests = std::mem::take(&mut self.requests);
        let awaited: HashSet<_> =
            requests.iter().filter(|it| !it.answered).map(OmsRequest::order).collect();
        let continues = |id: &RequestId, history: &OrderHistory| {
            history.order.state.is_live() || awaited.contains(id)
        };
        let mut room = RETIRED_MAX;
        requests.reverse();
        requests.retain_mut(|request| {
            let (order, is_stale) = (request.order(), request.retired && is_informed);
            request.retired = !self.orders.get(&order).is_some_and(|it| continues(&order, it));
            let is_kept = !request.retired || !is_stale && room != 0;
            room -= usize::from(is_kept && request.retired);
            is_kept
        });
        let kept: HashSet<_> = requests.iter().map(OmsRequest::order).collect();
        self.orders.retain(|id, history| kept.contains(id) || continues(id, history));
        self.by_id = HashMap::new();
        self.by_cl_ord_id = HashMap::new();
        self.retired = 0;
        requests.into_iter().rev().for_each(|request| self.add(request));
    }

    /// Entries that turn an empty state into this one, except for its counters.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let orders = self.orders.iter().flat_map(|(&id, history)| {
            let fills = history.fills.iter().enumerate();
            let fills = fills.map(move |(index, &fill)| Entry::Filled(id, index, fill));
            [Entry::OrderUpdated(&history.cl_ord_id, history.order)].into_iter().chain(fills)
        });
        let requests = self.requests.iter().cloned().map(Entry::Requested);
        requests.chain(orders).chain(self.outbound.entries())
    }
}
