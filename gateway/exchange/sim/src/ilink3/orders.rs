//! New orders, cancels and replaces, on their way to the market and back.

use super::Gateway;
use super::report::{Echo, Report};
use super::request::{Header, Kind, Target, Terms};
use crate::acceptor::Desk;
use crate::market::{Amendment, Canceller, Change, Entry, Event, Operator, Order};
use crate::market::{Refusal, Replacement};
use crate::offence::blame;

/// What iLink 3 knows of an order, and the market does not.
pub(super) struct Notes {
    pub echo: Echo,
    /// OFMOverride, which the first replace fixes.
    counts_fills: Option<bool>,
}

impl Gateway {
    pub(super) fn enter(
        &mut self,
        desk: &mut Desk,
        header: Header,
        target: Target,
        terms: Terms,
        operator: Operator,
    ) {
        let Target { client_id, instrument, side, .. } = target;
        let Terms { qty, price, tif, style, supported } = terms;
        let (member, request, echo) = (desk.member(), header.id, header.echo);
        let entry = Entry {
            member,
            client_id,
            request,
            instrument,
            side,
            qty,
            price,
            tif,
            style,
            operator,
        };
        let entered = if supported { desk.market.enter(&entry) } else { Err(Refusal::Unsupported) };
        let id = entered.unwrap_or_else(|refusal| {
            let order = desk.market.reject(&entry);
            blame(desk, target.client_id, refusal);
            self.publish(desk, Report::OrderReject { order, echo, refusal });
            order.id
        });
        self.notes.insert(id, Notes { echo, counts_fills: None });
    }

    pub(super) fn cancel(&mut self, desk: &mut Desk, header: Header, target: Target) {
        self.change(desk, header, target, |desk, amendment, _, _| desk.market.cancel(amendment));
    }

    pub(super) fn replace(
        &mut self,
        desk: &mut Desk,
        header: Header,
        target: Target,
        terms: Terms,
        counts_fills: bool,
    ) {
        self.change(desk, header, target, |desk, amendment, order, notes| {
            if !terms.supported || (terms.tif, terms.style) != (order.tif, order.style) {
                return Err(Refusal::Unsupported);
            }
            let counts_fills = notes.counts_fills.unwrap_or(counts_fills);
            let replacement =
                Replacement { qty: terms.qty, price: terms.price, counts_fills, requeues: false };
            desk.market.replace(amendment, replacement)?;
            notes.counts_fills = Some(counts_fills);
            Ok(())
        });
    }

    fn change(
        &mut self,
        desk: &mut Desk,
        header: Header,
        target: Target,
        apply: impl FnOnce(&mut Desk, &Amendment, &Order, &mut Notes) -> Result<(), Refusal>,
    ) {
        let ledger = desk.market.ledger();
        let order = match target.order {
            Some(id) => ledger.order(id).filter(|order| order.member == desk.member()),
            None => ledger.named(desk.member(), &target.client_id),
        };
        let (order, client_id, request) = (order.copied(), target.client_id, header.id);
        let outcome = order.ok_or(Refusal::UnknownOrder).and_then(|order| {
            if (order.instrument, order.side) != (target.instrument, target.side) {
                return Err(Refusal::Mismatch);
            }
            if self.faults.pending_first && order.state.is_live() {
                let (order, echo) = (Order { request, ..order }, header.echo);
                self.publish(
                    desk,
                    Report::Pending { order, echo, cancel: header.kind == Kind::Cancel },
                );
            }
            let notes = self.notes.get_mut(&order.id).expect("made when the order was entered");
            apply(desk, &Amendment { order: order.id, client_id, request }, &order, notes)?;
            notes.echo = header.echo;
            Ok(())
        });
        if let Err(refusal) = outcome {
            blame(desk, target.client_id, refusal);
            let order = order.map(|order| order.id).or(target.order).unwrap_or(0);
            self.publish(desk, Report::ChangeReject { header, order, client_id, refusal });
        }
    }

    pub(super) fn report_event(&mut self, desk: &mut Desk, event: &Event) {
        let (Event { order, change }, echo) = (*event, self.notes[&event.order.id].echo);
        let legs = match change {
            // The mass cancel's own report has listed it.
            Change::Cancelled(Canceller::MassCancel) => return,
            Change::Filled(fill) | Change::Busted(fill) | Change::Corrected { fill, .. } => {
                desk.market.instruments.leg_fills(&order, &fill).collect()
            }
            _ => Vec::new(),
        };
        self.publish(desk, Report::Execution { event: *event, echo, leg: None });
        for leg in legs {
            self.publish(desk, Report::Execution { event: *event, echo, leg: Some(leg) });
        }
    }
}
