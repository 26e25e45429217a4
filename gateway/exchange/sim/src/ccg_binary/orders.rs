//! New orders, cancels and replaces, on their way to the market.

use super::codes::{error, refused};
use super::frame::Message;
use super::report::{notice, reject};
use super::{Gateway, request};
use crate::acceptor::Context;
use crate::control::Rule;
use crate::market::{Order, Refusal, Replacement};
use crate::rejection::{Outcome, Rejection};

impl Gateway {
    pub fn handle_request(&mut self, cx: &mut Context, m: &Message) {
        let id = m.id("ClOrdID");
        if let Err(why) = self.carry_out(cx, id, m) {
            why.record_for(cx, id);
            let named = if m.kind() == b'D' { 0 } else { m.id("OrigClOrdID") };
            self.publish(cx, reject(cx, id, &why).number("OrigClOrdID", named));
        }
    }

    fn carry_out(&mut self, cx: &mut Context, id: u64, m: &Message) -> Outcome {
        let injected = self.faults.reject_next.take();
        self.orders.claim(id).map_err(refused)?;
        injected.map_or_else(|| request::check(m), |(why, _)| Err(why))?;
        let firm = m.text("OnBehalfOfCompID");
        let Some(firm) = self.settings.members.iter().position(|it| it.as_bytes() == firm) else {
            let text = "the SLE does not route for that member";
            return Err(Rejection::new(error::MEMBER, Rule::PartyDetails, text));
        };
        if m.kind() == b'D' {
            let listed = &cx.market.instruments;
            let new = request::order(m, listed, request::instrument(m, listed)?)?;
            return self.orders.enter(cx, id, new, firm).map_err(refused);
        }
        let order = self.find(cx, m, firm)?;
        if m.kind() == b'G' {
            return self.replace(cx, id, m, &order);
        }
        self.orders.cancel(cx, &order, id).map_err(refused)?;
        self.publish(cx, notice(cx, b'6', self.cancel_cl_ord_id(&order, id), &order));
        Ok(())
    }

    fn replace(&mut self, cx: &mut Context, id: u64, m: &Message, order: &Order) -> Outcome {
        let terms = request::order(m, &cx.market.instruments, order.instrument)?.terms;
        if !terms.can_replace(order) {
            return Err(refused(Refusal::Unsupported));
        } else if (1..=order.executed).contains(&terms.qty) {
            return Err(Rejection::blameless(error::TOO_LATE, "that much has already traded"));
        }
        let terms =
            Replacement { qty: terms.qty, price: terms.price, counts_fills: true, requeues: false };
        self.orders.replace(cx, order, id, terms).map_err(refused)?;
        self.publish(cx, notice(cx, b'E', id, order));
        Ok(())
    }

    /// The order that a cancel or replace names, and describes.
    fn find(&self, cx: &Context, m: &Message, firm: usize) -> Outcome<Order> {
        let side = request::side(m)?;
        let order = match m.id("OrderID") {
            0 => self.orders.by_cl_ord_id(cx, m.id("OrigClOrdID")),
            id => self.orders.by_id(cx, id),
        };
        let order = order.ok_or_else(|| refused(Refusal::UnknownOrder))?;
        let [symbol, ..] = cx.market.instruments[order.instrument].config.listing();
        let held = (symbol, order.side, *self.orders.extras(order.id));
        let agrees = (m.text("Symbol"), side, firm) == held;
        Rule::Order.require(agrees, error::MISMATCH, "not the order's symbol, side or member")?;
        Ok(order)
    }
}
