//! OrderStatusRequest and OrderMassStatusRequest. Their answers are not copied.

use super::Settings;
use crate::acceptor::Context;
use crate::fix::{Checked, Draft, Gateway, Message, NO_ORDER};
use crate::fix::{business_reject, client_id, describe, ord_status, side, tag};
use crate::market::Order;

/// The OrdRejReason for a ClOrdID that names nothing.
const UNKNOWN_ORDER: u16 = 5;
/// The BusinessRejectReason for a mass status that an injected fault refuses.
const APPLICATION_NOT_AVAILABLE: u16 = 4;

/// Makes a report into a status, which in FIX 4.2 has an ExecID of 0.
fn as_status(report: Draft, status: char) -> Draft {
    let report = report.with(tag::EXEC_ID, 0).with(tag::EXEC_TRANS_TYPE, 3);
    report.with(tag::EXEC_TYPE, status).with(tag::ORD_STATUS, status)
}

fn no_order(symbol: &str, side: &str) -> Draft {
    let report = Draft::new("8").with(tag::ORDER_ID, NO_ORDER);
    let report = report.with(tag::SYMBOL, symbol).with(tag::SIDE, side);
    as_status(report.with(tag::CUM_QTY, 0).with(tag::LEAVES_QTY, 0).with(tag::AVG_PX, 0), '8')
}

impl Gateway<Settings> {
    pub(super) fn order_status(&mut self, cx: &mut Context, m: &Message) -> Checked {
        let (name, contract) = (client_id(m, tag::CL_ORD_ID)?, m.text(tag::SECURITY_ID)?);
        let trader = m.text(self.venue.trader_tag)?;
        side(m)?;
        let report = match self.orders.find(&name) {
            Some(id) => self.status(cx, &cx.market.ledger()[id]),
            None => no_order(contract, m.text(tag::SIDE)?)
                .with(tag::ORD_REJ_REASON, UNKNOWN_ORDER)
                .labelled(&self.venue.labels(trader, contract)),
        };
        self.publish(cx, report.with(tag::CL_ORD_ID, name));
        Ok(())
    }

    pub(super) fn mass_status(&mut self, cx: &mut Context, m: &Message) -> Checked {
        let (id, trader) = (m.text(tag::MASS_STATUS_REQ_ID)?, m.text(self.venue.trader_tag)?);
        m.one_of(tag::MASS_STATUS_REQ_TYPE, &["7"])?;
        if let Err(why) = self.faults.check_mass_request(APPLICATION_NOT_AVAILABLE) {
            self.publish(cx, business_reject(m, id, why)?);
            return Ok(());
        }
        let open = cx.market.ledger().open(cx.member());
        let mut reports: Vec<_> = open
            .filter(|order| cx.market.instruments[order.instrument].is_available())
            .map(|order| {
                self.status(cx, order).with(tag::CL_ORD_ID, self.orders.tracked(order.id).cl_ord_id)
            })
            .collect();
        let total = reports.len();
        if total == 0 {
            // Every report must have a symbol and a side.
            reports.push(no_order("[N/A]", "1").with(self.venue.trader_tag, trader));
        }
        for (report, place) in reports.into_iter().zip(1..) {
            let report = report.with(tag::MASS_STATUS_REQ_ID, id).with(tag::TOT_NUM_REPORTS, total);
            let last = if place >= total { 'Y' } else { 'N' };
            self.publish(cx, report.with(tag::LAST_RPT_REQUESTED, last));
        }
        Ok(())
    }

    fn status(&self, cx: &Context, order: &Order) -> Draft {
        let report = describe(cx, order).labelled(&self.orders.tracked(order.id).labels);
        as_status(report, ord_status(order))
    }
}
