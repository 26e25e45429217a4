//! Encodes the reports of orders, of trades and of the market's phase.

use std::collections::BTreeSet;

use postern_api::{Price, Side, TimeInForce};

use super::codes::error;
use super::frame::Draft;
use super::{Gateway, IocRemainder, KillNames, price};
use crate::acceptor::{Context, SECOND};
use crate::control::Phase;
use crate::market::{Canceller, Change, Event, Fill, Order, TradeId};
use crate::rejection::Rejection;

const BUST: u64 = 1;
const CORRECTION: u64 = 2;

impl Gateway {
    pub fn report_event(&mut self, cx: &mut Context, Event { order, change }: &Event) {
        let cl_ord_id = self.orders.cl_ord_id(order.id);
        let rejects = self.settings.ioc_remainder == IocRemainder::Reject;
        let draft = match *change {
            Change::Accepted => notice(cx, b'a', cl_ord_id, order),
            Change::Triggered => unreachable!("it takes no stops"),
            Change::Replaced => notice(cx, b'5', cl_ord_id, order),
            Change::Filled(fill) => traded(notice(cx, b'2', cl_ord_id, order), fill.id, fill)
                .text("LiquidityIndicator", if fill.aggressor { b"R" } else { b"A" })
                .text("Side", if order.side == Side::Buy { b"1" } else { b"2" }),
            Change::Cancelled(Canceller::Member) => {
                notice(cx, b'4', self.cancel_cl_ord_id(order, order.request), order)
            }
            Change::Cancelled(Canceller::Collar(price)) => {
                collar_reject(cx, cl_ord_id, order, price)
            }
            Change::Expired if rejects && order.tif != TimeInForce::Day => {
                let why = Rejection::blameless(error::REMAINDER, "the rest did not trade");
                reject(cx, cl_ord_id, &why)
            }
            Change::Cancelled(_) | Change::Expired => notice(cx, b'4', cl_ord_id, order),
            Change::Busted(fill) => {
                traded(about(cx, b'C', cl_ord_id), self.original(fill.id), fill)
                    .number("TradeChangeType", BUST)
            }
            Change::Corrected { original, fill } => {
                let original = self.original(original);
                self.originals.insert(fill.id, original);
                traded(about(cx, b'C', cl_ord_id), original, fill)
                    .number("TradeChangeType", CORRECTION)
            }
        };
        self.publish(cx, draft);
    }

    /// The ClOrdID in the answers to the cancel `request`.
    pub fn cancel_cl_ord_id(&self, order: &Order, request: u64) -> u64 {
        match self.settings.kill_names {
            KillNames::Request => request,
            KillNames::Order => self.orders.cl_ord_id(order.id),
        }
    }

    /// The execution id under which the member first heard of a trade.
    fn original(&self, trade: TradeId) -> TradeId {
        self.originals.get(&trade).copied().unwrap_or(trade)
    }

    /// Sends a Trading Session Status for each market.
    pub fn report_phase(&mut self, cx: &mut Context) {
        let listed = cx.market.instruments.iter();
        let markets: BTreeSet<_> = listed.filter_map(|it| it.config.market.clone()).collect();
        let seconds = cx.now.wall / SECOND;
        let time = format!("{:02}{:02}{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        let (status, allowed) = match cx.market.phase {
            Phase::Open => (b"OPEN", b"1"),
            Phase::CancelOnly => (b"HALT", b"0"),
            Phase::Closed => (b"CLSD", b"0"),
        };
        for (class, market) in (1..).zip(markets) {
            let draft = Draft::new(b'h')
                .text("PhaseChangeTime", time.as_bytes())
                .text("InstrumentClass", format!("{:02}", class % 100).as_bytes())
                .text("ClassStatus", status)
                .text("OrderEntryAllowed", allowed)
                .text("TradingSessionID", market.as_bytes());
            self.publish(cx, draft);
        }
    }
}

fn about(cx: &Context, kind: u8, cl_ord_id: u64) -> Draft {
    Draft::new(kind).number("ClOrdID", cl_ord_id).number("TransactTime", cx.now.wall / SECOND)
}

pub(super) fn notice(cx: &Context, kind: u8, cl_ord_id: u64, order: &Order) -> Draft {
    about(cx, kind, cl_ord_id).number("OrderID", order.id)
}

pub(super) fn reject(cx: &Context, cl_ord_id: u64, why: &Rejection) -> Draft {
    about(cx, b'8', cl_ord_id)
        .number("ErrorCode", why.code.into())
        .text("Text", why.text.as_bytes())
}

fn collar_reject(cx: &Context, cl_ord_id: u64, order: &Order, price: Price) -> Draft {
    let above = price > cx.market.instruments[order.instrument].config.reference_price;
    let why = Rejection::blameless(error::COLLAR, "the rest would trade outside the collar");
    priced(reject(cx, cl_ord_id, &why), "CollarRejPx", "CollarRejPxScale", price)
        .text("CollarRejType", if above { b"H" } else { b"L" })
}

fn traded(draft: Draft, execution: TradeId, fill: Fill) -> Draft {
    let draft = draft.number("ExecutionID", execution).number("LastQty", fill.qty);
    priced(draft, "LastPx", "PriceScale", fill.price)
}

fn priced(draft: Draft, field: &str, scale_field: &str, price: Price) -> Draft {
    let (units, digit) = price::write(price);
    draft.number(field, units.cast_unsigned()).text(scale_field, &[digit])
}
