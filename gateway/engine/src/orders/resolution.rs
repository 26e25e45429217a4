//! An operator's word on how an order ended, where the venue can no longer say.

use postern_api::session::ClOrdId;
use postern_api::{Cause, Kind, OrderState, Price, Report, Trade};
use postern_journal::{Fact, ReportRecord, TradeRecord};

use super::INFERRED;
use crate::State;
use crate::recorder::{Delivery, Recorder, Sink};

/// What an operator has found out about an order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Resolution {
    /// The order.
    pub order: ClOrdId,
    /// How much of it traded in all, unless that is what has been booked.
    pub filled: Option<u64>,
    /// The price of what has not been booked, unless that is the order's own.
    pub price: Option<Price>,
}

impl Resolution {
    /// Why an order cannot be resolved so, if it cannot. Otherwise the fill that is to be booked.
    pub fn check(self, state: &State) -> Result<(u64, Price), &'static str> {
        let entry = state.order(self.order).ok_or("there is no such order")?;
        let (order, terms) = (entry.order, entry.order.terms);
        let filled = self.filled.unwrap_or(order.filled);
        let price = self.price.or(terms.order_type.has_price().then_some(terms.price));
        match (filled.checked_sub(order.filled), price) {
            _ if !entry.is_unresolved() => Err("its end is not in doubt"),
            (None, _) => Err("more than that is already booked to it"),
            (Some(0), _) => Ok((0, Price::default())),
            _ if filled > terms.qty => Err("that is more than its quantity"),
            (Some(qty), Some(price)) => Ok((qty, price)),
            (Some(_), None) => Err("it has no limit, so its fill needs a price"),
        }
    }

    /// Books what an order had traded, and ends it, so that it no longer counts against the limits.
    /// Its client is told. Should the venue report on it after all, that outranks this.
    pub(crate) fn record(self, cx: &mut Recorder<impl Sink>) -> Result<(), &'static str> {
        let (qty, price) = self.check(cx.state)?;
        let mut entry = *cx.state.order(self.order).expect("it was checked");
        entry.traded += qty;
        entry.order.filled += qty;
        let is_filled = qty != 0 && entry.order.filled == entry.order.terms.qty;
        entry.order.state = if is_filled { OrderState::Filled } else { OrderState::Cancelled };
        let record = |kind, trade| -> ReportRecord {
            let mut report = Report::new(kind, entry.order);
            report.trade = trade;
            report.reason = Some(Cause::Resolved.into());
            entry.record(report)
        };
        if qty != 0 {
            let trade = Trade::new(INFERRED, qty as i64, price);
            cx.record_report(record(Kind::Fill, Some(trade)), Delivery::WhenSafe);
            let booked =
                TradeRecord { order: entry.cl_ord_id, id: INFERRED, first: INFERRED, qty, price };
            cx.add(&Fact::Trade(booked));
        }
        if !is_filled {
            cx.record_report(record(Kind::Cancelled, None), Delivery::WhenSafe);
        }
        cx.commit();
        Ok(())
    }
}
