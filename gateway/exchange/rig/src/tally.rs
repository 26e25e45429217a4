//! One client's reports, checked as they arrive and then against the exchange's own ledger.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use postern_api::session::{ClOrdId, ClientId};
use postern_api::{Cause, Kind, Order, OrderState, Report, RequestId, Side};
use postern_client::Client;
use postern_sim::{Connection, OrderRecord};

#[derive(Debug, Default)]
struct TrackedOrder {
    order: Order,
    /// The sum of its reports' trades, and the ids of its fills.
    traded: i64,
    fills: BTreeSet<u64>,
    /// Some of it was learnt from a status, so single trades are unknown.
    reconciled: bool,
    /// The gateway has said that it cannot know how the order ended.
    forgotten: bool,
    /// It was cancelled before it was sent.
    withdrawn: bool,
}

/// A client's view of its orders.
#[derive(Debug, Default)]
pub struct Tally {
    orders: BTreeMap<RequestId, TrackedOrder>,
    answered: BTreeSet<RequestId>,
    /// How many orders the venue has accepted.
    pub accepted: u64,
    /// How many fills there have been.
    pub fills: u64,
    /// The drop copies that it was offered.
    pub copies: Vec<Report>,
    /// Bought less sold.
    pub position: i64,
}

impl Tally {
    /// Takes the next report. It fails on a repeated answer or fill, or on one that shows a gap.
    pub fn take(&mut self, report: &Report) -> Result<()> {
        if report.copy_of.is_some() {
            self.copies.push(report.clone());
            return Ok(());
        }
        let Report { kind, order, .. } = *report;
        let cause = report.reason.as_ref().map(|reason| reason.cause);
        if let Some(request) = report.request.filter(|_| kind != Kind::ChangePending) {
            // A node with a lost tail, whose venue cannot resend, may answer a request again.
            let excused =
                matches!(kind, Kind::Status | Kind::Done) || cause == Some(Cause::Forgotten);
            let first = self.answered.insert(request);
            ensure!(first || excused, "request {request} was answered twice: {report:?}");
        }
        if matches!(kind, Kind::ChangeRejected | Kind::Status | Kind::Done) {
            return Ok(());
        }
        let tracked = self.orders.entry(order.id).or_default();
        tracked.reconciled |= cause == Some(Cause::Reconciled);
        tracked.forgotten |= cause == Some(Cause::Forgotten);
        tracked.withdrawn |= cause == Some(Cause::Withdrawn);
        if let Some(trade) = report.trade {
            let fresh = kind != Kind::Fill || tracked.reconciled || tracked.fills.insert(trade.id);
            ensure!(fresh, "a fill was reported twice: {report:?}");
            tracked.traded += trade.qty;
            self.position += if order.terms.side == Side::Buy { trade.qty } else { -trade.qty };
        }
        let whole =
            tracked.traded == order.filled as i64 || tracked.forgotten || order.terms.qty == 0;
        ensure!(whole, "the reported trades add up to {}, before {report:?}", tracked.traded);
        tracked.order = order;
        self.accepted += u64::from(kind == Kind::Accepted);
        self.fills += u64::from(kind == Kind::Fill);
        Ok(())
    }

    /// Takes reports until none comes for `quiet`.
    pub fn read(&mut self, client: &mut Client, quiet: Duration) -> Result<()> {
        while let Some(report) = client.wait(quiet)? {
            self.take(&report)?;
        }
        Ok(())
    }

    /// An order as it was last reported.
    pub fn order(&self, id: RequestId) -> Option<&Order> {
        self.orders.get(&id).map(|tracked| &tracked.order)
    }

    /// Whether a request has had its final answer.
    pub fn is_answered(&self, id: RequestId) -> bool {
        self.answered.contains(&id)
    }

    /// Whether the gateway has had to give up on knowing how some order ended.
    pub fn has_forgotten(&self) -> bool {
        self.orders.values().any(|tracked| tracked.forgotten)
    }

    /// Fails on the first order of `client` that the exchange sees otherwise.
    pub fn compare(&self, client: ClientId, ledger: &[OrderRecord]) -> Result<()> {
        let mut at_exchange = BTreeSet::new();
        for record in ledger {
            let cl_ord_id = record.client_id.parse().ok().and_then(ClOrdId::echoed);
            let Some(id) =
                cl_ord_id.filter(|cl_ord_id| cl_ord_id.client() == client).map(ClOrdId::id)
            else {
                continue;
            };
            ensure!(at_exchange.insert(id), "order {id} is at the exchange twice");
            let Some(tracked) = self.orders.get(&id) else {
                bail!("the client never heard of {record:?}")
            };
            ensure!(!tracked.withdrawn, "a withdrawn order was sent: {record:?}");
            let ours = &tracked.order;
            let ended = tracked.forgotten && !record.state.is_live();
            // A venue gives a limit of its own to an order that has none.
            let same_price = ours.terms.price == record.price
                || !(ours.terms.order_type.has_price() && record.order_type.has_price());
            let same_terms = ours.terms.qty == 0 || ours.terms.qty == record.qty && same_price;
            // CCG has one report for an immediate order's expiry and for its cancellation.
            let is_same_end = (ours.state, record.state)
                == (OrderState::Expired, OrderState::Cancelled)
                && record.tif.is_immediate();
            let same_state = ours.terms.qty == 0
                || (ours.state == record.state || is_same_end) && ours.leaves == record.leaves;
            let same = same_terms && same_state && tracked.traded == record.filled as i64;
            ensure!(ended || same, "the client has {tracked:?}, and the exchange {record:?}");
        }
        let sent = |(id, tracked): &(&RequestId, &TrackedOrder)| {
            !matches!(tracked.order.state, OrderState::Rejected | OrderState::Unknown)
                && !tracked.withdrawn
                && !at_exchange.contains(id)
        };
        match self.orders.iter().find(sent) {
            Some((_, tracked)) => bail!("the exchange never had {tracked:?}"),
            None => Ok(()),
        }
    }

    /// Fails if two of one session's connections delivered requests in overlapping spans of time.
    pub fn one_trader_at_a_time(connections: &[Connection]) -> Result<()> {
        let mut spans: Vec<_> =
            connections.iter().filter_map(|c| Some((&c.session, c.traded?))).collect();
        spans.sort_unstable();
        for pair in spans.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            ensure!(pair[0].1.1 <= pair[1].1.0, "two connections traded at once: {pair:?}");
        }
        Ok(())
    }
}
