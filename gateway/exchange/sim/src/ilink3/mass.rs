//! Mass cancels, and the scopes that are offered for a mass cancel or a mass status request.

use super::codes::{business, mass_action};
use super::report::{MassCancelled, Report};
use super::request::Header;
use super::selection::{Scope, Selection};
use super::{Gateway, GatewayKind, Outcome, Rejection};
use crate::acceptor::Context;
use crate::control::{Phase, Rule};
use crate::market::{Canceller, Order, Refusal};

/// The most orders that one mass cancel report lists.
const ORDERS_PER_FRAGMENT: usize = 200;

impl Gateway {
    /// Fails with the BusinessReject that a mass status request draws, if any.
    pub fn admit_mass_status(&self, selection: Selection) -> Outcome {
        let offered = selection.scope != Scope::All || self.settings.gateway != GatewayKind::Msgw;
        let text = "MassStatusReqType 7 is not offered on a market segment gateway";
        Rule::Field.require(offered, business::ENUM_NOT_SUPPORTED, text)?;
        self.check_segment(selection.scope, business::VALUE)?;
        self.faults.check_mass_request(business::MASS_STATUS_FAILED)
    }

    pub fn mass_cancel(&mut self, cx: &mut Context, header: Header, selection: Selection) {
        let refusal = self.admit_mass_cancel(cx, selection).err();
        refusal.iter().for_each(|why| why.record(cx));
        let ids = if refusal.is_none() { selection.orders(cx) } else { Vec::new() };
        let chosen = |order: &Order| ids.binary_search(&order.id).is_ok();
        let orders = cx.market.withdraw_all(cx.member(), Canceller::MassCancel, chosen);
        // With no orders, there is still one report.
        let count = orders.len().div_ceil(ORDERS_PER_FRAGMENT).max(1);
        let mut fragments = orders.chunks(ORDERS_PER_FRAGMENT);
        for number in 1..=count {
            let report = MassCancelled {
                header,
                scope: selection.scope,
                reject_reason: refusal.as_ref().map(|why| why.code as u8),
                total: orders.len() as u32,
                orders: fragments.next().unwrap_or_default().to_vec(),
                last: number == count,
            };
            self.publish(cx, Report::MassCancelled(report));
        }
    }

    /// Fails with the MassActionRejectReason that a mass cancel draws, if any.
    fn admit_mass_cancel(&self, cx: &Context, selection: Selection) -> Outcome {
        let text = "MassActionScope 7 is not offered";
        Rule::Field.require(selection.scope != Scope::All, mass_action::NOT_SUPPORTED, text)?;
        self.check_segment(selection.scope, mass_action::UNKNOWN_SEGMENT)?;
        if cx.market.phase == Phase::Closed {
            return Err(Rejection::refused(mass_action::OTHER, Refusal::Closed));
        }
        self.faults.check_mass_request(mass_action::OTHER)
    }

    fn check_segment(&self, scope: Scope, code: u16) -> Outcome {
        match (scope, self.settings.only_segment()) {
            (Scope::Segment(named), Some(served)) if named != served => {
                let text = format!("MarketSegmentID is {named}, and this gateway serves {served}");
                Err(Rejection::new(code, Rule::Field, text))
            }
            _ => Ok(()),
        }
    }
}
