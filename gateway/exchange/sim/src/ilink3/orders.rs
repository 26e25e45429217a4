//! New orders, cancels and replaces, on their way to the market and back.

use super::Gateway;
use super::report::{ChangeReject, Execution, Report};
use super::request::{Header, Replace, Target};
use super::sender::SenderFields;
use crate::acceptor::Context;
use crate::market::{Amendment, Canceller, Change, Entry, Event, Order};
use crate::market::{Refusal, Replacement, Terms};
use crate::rejection::record_refusal;

/// What iLink 3 knows of an order, and the market does not.
pub(super) struct OrderExtras {
    pub sender: SenderFields,
    /// OFMOverride, which the first replace fixes.
    counts_fills: Option<bool>,
}

impl Gateway {
    pub fn enter(&mut self, cx: &mut Context, sender: SenderFields, entry: &Entry) {
        let id = cx.market.enter(entry).unwrap_or_else(|refusal| {
            let order = cx.market.reject(entry);
            record_refusal(cx, entry.client_id, refusal);
            self.publish(cx, Report::OrderReject { order, sender, refusal });
            order.id
        });
        self.extras.insert(id, OrderExtras { sender, counts_fills: None });
    }

    /// Replaces an order, or without `replace` cancels it.
    pub fn change(
        &mut self,
        cx: &mut Context,
        header: Header,
        target: Target,
        replace: Option<Replace>,
    ) {
        let ledger = cx.market.ledger();
        let order = match target.order {
            Some(id) => ledger.order(id).filter(|order| order.member == cx.member()),
            None => ledger.named(cx.member(), &target.client_id),
        };
        let (order, client_id, request) = (order.copied(), target.client_id, header.id);
        let outcome = order.ok_or(Refusal::UnknownOrder).and_then(|order| {
            if (order.instrument, order.side) != (target.instrument, target.side) {
                return Err(Refusal::Mismatch);
            }
            if self.faults.pending_first && order.state.is_live() {
                self.publish(cx, Report::Pending { order: Order { request, ..order }, header });
            }
            let extras = self.extras.get_mut(&order.id).expect("made when the order was entered");
            let amendment = Amendment { order: order.id, client_id, request };
            match replace {
                None => cx.market.cancel(&amendment)?,
                Some(Replace { terms, counts_fills }) if terms.can_replace(&order) => {
                    let counts_fills = extras.counts_fills.unwrap_or(counts_fills);
                    let Terms { qty, price, .. } = terms;
                    let replacement = Replacement { qty, price, counts_fills, requeues: false };
                    cx.market.replace(&amendment, replacement)?;
                    extras.counts_fills = Some(counts_fills);
                }
                Some(_) => return Err(Refusal::Unsupported),
            }
            extras.sender = header.sender;
            Ok(())
        });
        if let Err(refusal) = outcome {
            record_refusal(cx, target.client_id, refusal);
            let order = order.map(|order| order.id).or(target.order).unwrap_or(0);
            let reject = ChangeReject { header, order, client_id, refusal };
            self.publish(cx, Report::ChangeReject(reject));
        }
    }

    pub fn report_event(&mut self, cx: &mut Context, event: &Event) {
        let (Event { order, change }, sender) = (*event, self.extras[&event.order.id].sender);
        let legs = match change {
            // The mass cancel's own report has listed it.
            Change::Cancelled(Canceller::MassCancel) => return,
            Change::Filled(fill) | Change::Busted(fill) | Change::Corrected { fill, .. } => {
                cx.market.instruments.leg_fills(&order, &fill).map(Some).collect()
            }
            _ => Vec::new(),
        };
        for leg in [None].into_iter().chain(legs) {
            self.publish(cx, Report::Execution(Execution { event: *event, sender, leg }));
        }
    }
}
