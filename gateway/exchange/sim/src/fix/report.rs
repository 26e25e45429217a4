//! Execution reports of what happens to an order.

use postern_api::{Date, OrderState, Side};

use super::request::{ORDER_TYPES, TIMES_IN_FORCE};
use super::{Draft, Gateway, Venue, Version, tag, timestamp};
use crate::acceptor::Context;
use crate::market::{Canceller, Change, Event, Fill, Order, TradeId};

/// The OrderID of an order that never worked.
pub(crate) const NO_ORDER: &str = "NONE";
/// Each session has a block of this many ExecIDs, above those of the trades.
const EXEC_ID_BLOCK: u64 = 1_000_000_000_000;

/// What a report tells, beyond the state of its order.
#[derive(Clone, Copy)]
pub(crate) struct Execution {
    /// The ExecType, as FIX 4.4 has it.
    kind: char,
    /// The OrdStatus, where it is not simply the order's.
    status: Option<char>,
    /// Whether it answers the order's latest cancel or replace.
    answers: bool,
    fill: Option<Fill>,
    /// The trade that is busted or corrected.
    reverses: Option<TradeId>,
    restatement: Option<u16>,
}

impl Execution {
    fn new(kind: char) -> Self {
        Self { kind, status: None, answers: false, fill: None, reverses: None, restatement: None }
    }

    fn trade(kind: char, fill: Fill, reverses: Option<TradeId>) -> Self {
        Self { fill: Some(fill), reverses, ..Self::new(kind) }
    }

    pub(super) fn answer(kind: char) -> Self {
        Self { answers: true, ..Self::new(kind) }
    }

    /// A cancel that no OrderCancelRequest asked for, with its ExecRestatementReason.
    pub fn removal(restatement: Option<u16>) -> Self {
        Self { restatement, ..Self::new('4').with_status('4') }
    }

    pub(super) fn with_status(self, status: char) -> Self {
        Self { status: Some(status), ..self }
    }

    /// FIX 4.2's ExecTransType and ExecType.
    fn in_fix42(&self, order: &Order) -> (char, char) {
        let traded = if order.state == OrderState::Filled { '2' } else { '1' };
        match self.kind {
            'F' => ('0', traded),
            'H' => ('1', traded),
            'G' => ('2', traded),
            kind => ('0', kind),
        }
    }
}

pub(crate) fn ord_status(order: &Order) -> char {
    match order.state {
        OrderState::Filled => '2',
        OrderState::Cancelled => '4',
        OrderState::Rejected => '8',
        OrderState::Expired => 'C',
        _ if order.executed > 0 => '1',
        _ => '0',
    }
}

fn symbol<'a>(cx: &'a Context, order: &Order) -> &'a str {
    cx.market.instruments[order.instrument].config.symbol.as_deref().expect("found by it")
}

/// Starts a report with the order's id, terms and quantities.
pub(crate) fn describe(cx: &Context, order: &Order) -> Draft {
    let tif = TIMES_IN_FORCE.iter().find_map(|&(code, tif)| (tif == order.tif).then_some(code));
    let attrs = &order.attrs;
    let order_type = ORDER_TYPES.iter().find(|known| known.1 == attrs.order_type);
    let worked = order.state != OrderState::Rejected;
    Draft::new("8")
        .with(tag::ORDER_ID, if worked { order.id.to_string() } else { NO_ORDER.to_owned() })
        .with(tag::SYMBOL, symbol(cx, order))
        .with(tag::SIDE, if order.side == Side::Buy { 1 } else { 2 })
        .with(tag::ORDER_QTY, order.qty)
        .maybe(tag::ORD_TYPE, order_type.map(|known| known.0))
        .maybe(tag::PRICE, order.limit())
        .maybe(tag::STOP_PX, attrs.stop_price())
        .maybe(tag::TIME_IN_FORCE, tif)
        .maybe(tag::EXPIRE_DATE, attrs.expiry.map(Date::digits))
        .maybe(tag::MIN_QTY, attrs.minimum())
        .maybe(tag::MAX_FLOOR, attrs.display_qty())
        .with(tag::CUM_QTY, order.executed)
        .with(tag::LEAVES_QTY, order.leaves)
        .with(tag::AVG_PX, 0)
        .with(tag::TRANSACT_TIME, timestamp(cx.now.wall))
}

impl<V: Venue> Gateway<V> {
    pub(super) fn report_event(&mut self, cx: &mut Context, Event { order, change }: &Event) {
        let execution = match *change {
            Change::Accepted => Execution::new('0'),
            Change::Triggered => Execution::new(V::TRIGGERED),
            Change::Replaced if order.executed == 0 => Execution::answer('5').with_status('5'),
            Change::Replaced => Execution::answer('5'),
            Change::Filled(fill) => Execution::trade('F', fill, None),
            Change::Busted(fill) => Execution::trade('H', fill, Some(fill.id)),
            Change::Corrected { original, fill } => Execution::trade('G', fill, Some(original)),
            Change::Expired => Execution::new('C'),
            Change::Cancelled(Canceller::Member) => Execution::answer('4'),
            // The mass cancel has reported these itself, ahead of its own answer.
            Change::Cancelled(Canceller::MassCancel) => return,
            Change::Cancelled(Canceller::Disconnect) if self.policy.silent => return,
            Change::Cancelled(Canceller::Disconnect) => Execution::removal(self.policy.reason),
            Change::Cancelled(Canceller::SelfMatch { incoming }) => {
                Execution::removal(V::SELF_MATCH_REASONS.map(|codes| codes[usize::from(incoming)]))
            }
            Change::Cancelled(Canceller::Exchange | Canceller::Collar(_)) => {
                Execution::removal(None)
            }
        };
        self.report(cx, order, execution);
    }

    pub fn report(&mut self, cx: &mut Context, order: &Order, execution: Execution) {
        let Execution { kind, status, answers, fill, reverses, restatement } = execution;
        let exec_id = match fill {
            Some(fill) if kind != 'H' => fill.id,
            _ => self.next_exec_id(cx, symbol(cx, order)),
        };
        let report = V::annotate(describe(cx, order), order).with(tag::EXEC_ID, exec_id);
        let aggressor = fill.map(|fill| if fill.aggressor { 'Y' } else { 'N' });
        let report = match (V::VERSION, execution.in_fix42(order)) {
            (Version::Fix42, (transaction, kind)) => {
                report.with(tag::EXEC_TRANS_TYPE, transaction).with(tag::EXEC_TYPE, kind)
            }
            (Version::Fix44, _) => {
                report.with(tag::EXEC_TYPE, kind).maybe(tag::AGGRESSOR_INDICATOR, aggressor)
            }
        };
        let tracked = self.orders.tracked(order.id);
        let (request, named) = tracked.change.filter(|_| answers).unzip();
        let report = report
            .with(tag::ORD_STATUS, status.unwrap_or(ord_status(order)))
            .with(tag::CL_ORD_ID, request.unwrap_or(tracked.cl_ord_id))
            .maybe(tag::ORIG_CL_ORD_ID, named)
            .maybe(tag::EXEC_REF_ID, reverses)
            .maybe(tag::LAST_QTY, fill.map(|fill| fill.qty))
            .maybe(tag::LAST_PX, fill.map(|fill| fill.price))
            .maybe(tag::EXEC_RESTATEMENT_REASON, restatement)
            .labelled(&tracked.labels);
        self.publish_and_copy(cx, report);
    }

    /// An id that no trade has, and no other report about this symbol.
    pub fn next_exec_id(&mut self, cx: &Context, symbol: &str) -> u64 {
        let scope = if V::EXEC_IDS_BY_INSTRUMENT { symbol } else { "" };
        let count = self.exec_ids.entry(scope.to_owned()).or_default();
        *count += 1;
        (cx.member() as u64 + 1) * EXEC_ID_BLOCK + *count
    }
}
