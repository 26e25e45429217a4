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
    pub(super) fn admit_mass_status(&self, selection: Selection) -> Outcome {
        if selection.scope == Scope::All && self.settings.gateway == GatewayKind::Msgw {
            let text = "MassStatusReqType 7 is not offered on a market segment gateway";
            return Err(Rejection::new(business::ENUM_NOT_SUPPORTED, Rule::Field, text));
        }
        self.check_segment(selection.scope, business::VALUE)?;
        self.faults.check_mass_request(business::MASS_STATUS_FAILED)
    }

    pub(super) fn mass_cancel(&mut self, cx: &mut Context, header: Header, selection: Selection) {
        let refusal = self.admit_mass_cancel(cx, selection).err();
        let orders = match &refusal {
            Some(why) => {
                why.record(cx);
                Vec::new()
            }
            None => {
                let ids = selection.orders(cx);
                let chosen = |order: &Order| ids.binary_search(&order.id).is_ok();
                cx.market.withdraw_all(cx.member(), Canceller::MassCancel, chosen)
            }
        };
        let mut rest = &orders[..];
        loop {
            let fragment =
                rest.split_off(..rest.len().min(ORDERS_PER_FRAGMENT)).unwrap_or_default();
            let report = MassCancelled {
                header,
                scope: selection.scope,
                reject_reason: refusal.as_ref().map(|why| why.code as u8),
                total: orders.len() as u32,
                orders: fragment.to_vec(),
                last: rest.is_empty(),
            };
            self.publish(cx, Report::MassCancelled(report));
            if rest.is_empty() {
                return;
            }
        }
    }

    /// Fails with the MassActionRejectReason that a mass cancel draws, if any.
    fn admit_mass_cancel(&self, cx: &Context, selection: Selection) -> Outcome {
        if selection.scope == Scope::All {
            let text = "MassActionScope 7 is not offered";
            return Err(Rejection::new(mass_action::NOT_SUPPORTED, Rule::Field, text));
        }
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
