//! New orders, cancels and replaces, on their way to the market and back.

use super::report::{Echo, MassCancelled, Report};
use super::request::{Header, Kind, Selection, Target, Terms};
use super::{Gateway, wire};
use crate::acceptor::Desk;
use crate::control::Phase;
use crate::market::{Amendment, Canceller, Change, Entry, Event, Order, Refusal, Replacement};
use crate::market::{Style, account};
use crate::offence::blame;

/// The most orders that one mass cancel report lists.
const ORDERS_PER_FRAGMENT: usize = 200;

/// What iLink 3 knows of an order, and the market does not.
pub(super) struct Notes {
    pub echo: Echo,
    /// OFMOverride, which the first replace fixes.
    counts_fills: Option<bool>,
}

impl Gateway {
    pub(super) fn enter(&mut self, desk: &mut Desk, header: Header, target: Target, terms: Terms) {
        let Target { client_id, instrument, side, .. } = target;
        let Terms { qty, min_qty, price, tif, supported, .. } = terms;
        let style = self.style(&header, &terms);
        let (member, request, echo) = (desk.member(), header.id, header.echo);
        let entry =
            Entry { member, client_id, request, instrument, side, qty, price, tif, style, min_qty };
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
        let style = self.style(&header, &terms);
        self.change(desk, header, target, |desk, amendment, order, notes| {
            if !terms.supported || (terms.tif, style) != (order.tif, order.style) {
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

    /// Adds the account: the one just defined, or the id of the registered party details.
    fn style(&self, header: &Header, terms: &Terms) -> Style {
        let account = match header.echo.party_details {
            0 => self.defined_account,
            id => account(id.to_string().as_bytes()),
        };
        Style { account, ..terms.style }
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

    pub(super) fn mass_cancel(
        &mut self,
        desk: &mut Desk,
        header: Header,
        scope: wire::MassActionScope,
        selection: Selection,
    ) {
        let accepted = desk.market.phase != Phase::Closed;
        let chosen = |order: &Order| accepted && selection.includes(order);
        let orders = desk.market.withdraw_all(desk.member(), Canceller::MassCancel, chosen);
        let mut rest = &orders[..];
        loop {
            let fragment =
                rest.split_off(..rest.len().min(ORDERS_PER_FRAGMENT)).unwrap_or_default();
            let report = MassCancelled {
                header,
                scope,
                instrument: selection.instrument,
                accepted,
                total: orders.len() as u32,
                orders: fragment.to_vec(),
                last: rest.is_empty(),
            };
            self.publish(desk, Report::MassCancelled(report));
            if rest.is_empty() {
                return;
            }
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
