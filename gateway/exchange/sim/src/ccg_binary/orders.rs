//! New orders, cancels and replaces, on their way to the market.

use super::codes::{error, refused};
use super::frame::Message;
use super::report::{notice, reject};
use super::{Breach, Gateway, request};
use crate::acceptor::{Desk, LinkId};
use crate::control::Rule;
use crate::market::{Order, Refusal, Replacement};
use crate::offence::{Offence, Outcome};

impl Gateway {
    pub(super) fn handle_request(
        &mut self,
        desk: &mut Desk,
        link: LinkId,
        m: &Message,
    ) -> Result<(), Breach> {
        let (number, expected) = (m.int("MsgSeqNum"), i64::from(self.last_received) + 1);
        if number != expected {
            return Err((
                Rule::Sequence,
                format!("MsgSeqNum is {number}, and {expected} is expected"),
            ));
        }
        self.last_received += 1;
        let id = m.id("ClOrdID");
        desk.arrival(link, id);
        if let Err(why) = self.carry_out(desk, id, m) {
            why.record_for(desk, id);
            let named = if m.kind() == b'D' { 0 } else { m.id("OrigClOrdID") };
            self.publish(desk, reject(desk, id, &why).number("OrigClOrdID", named));
        }
        Ok(())
    }

    fn carry_out(&mut self, desk: &mut Desk, id: u64, m: &Message) -> Outcome {
        let injected = self.faults.reject_next.take();
        self.roster.claim(id).map_err(refused)?;
        injected.map_or_else(|| request::check(m), |(why, _)| Err(why))?;
        let firm = m.text("OnBehalfOfCompID");
        let Some(firm) = self.settings.members.iter().position(|it| it.as_bytes() == firm) else {
            let text = "the SLE does not route for that member";
            return Err(Offence::new(error::MEMBER, Rule::PartyDetails, text));
        };
        if m.kind() == b'D' {
            let listed = &desk.market.instruments;
            let terms = request::terms(m, listed, request::instrument(m, listed)?)?;
            return self.roster.enter(desk, id, terms, firm).map_err(refused);
        }
        let order = self.find(desk, m, firm)?;
        if m.kind() == b'G' {
            return self.replace(desk, id, m, &order);
        }
        self.roster.cancel(desk, &order, id).map_err(refused)?;
        self.publish(desk, notice(desk, b'6', self.cancel_name(&order, id), &order));
        Ok(())
    }

    fn replace(&mut self, desk: &mut Desk, id: u64, m: &Message, order: &Order) -> Outcome {
        let terms = request::terms(m, &desk.market.instruments, order.instrument)?;
        if !terms.supported || (terms.tif, terms.style) != (order.tif, order.style) {
            return Err(refused(Refusal::Unsupported));
        } else if (1..=order.executed).contains(&terms.qty) {
            return Err(Offence::blameless(error::TOO_LATE, "that much has already traded"));
        }
        let terms =
            Replacement { qty: terms.qty, price: terms.price, counts_fills: true, requeues: false };
        self.roster.replace(desk, order, id, terms).map_err(refused)?;
        self.publish(desk, notice(desk, b'E', id, order));
        Ok(())
    }

    /// The order that a cancel or replace names, and describes.
    fn find(&self, desk: &Desk, m: &Message, firm: usize) -> Result<Order, Offence> {
        let side = request::side(m)?;
        let order = match m.id("OrderID") {
            0 => self.roster.by_name(desk, m.id("OrigClOrdID")),
            id => self.roster.by_id(desk, id),
        };
        let order = order.ok_or_else(|| refused(Refusal::UnknownOrder))?;
        let [symbol, ..] = desk.market.instruments[order.instrument].config.listing();
        if (m.text("Symbol"), side, firm) != (symbol, order.side, *self.roster.notes(order.id)) {
            let text = "not the order's symbol, side or member";
            return Err(Offence::new(error::MISMATCH, Rule::Order, text));
        }
        Ok(order)
    }
}
