//! Mass cancel and mass status requests: which orders they name, and which scopes are offered.

use super::codes::{business, mass_action};
use super::report::{MassCancelled, Report};
use super::request::{Checked, Header, Listed, present, text, valid};
use super::{Gateway, GatewayKind, Offence, Outcome, wire};
use crate::acceptor::Desk;
use crate::control::{Phase, Rule};
use crate::market::{Canceller, Instruments, Order, OrderId, Refusal};

/// The most orders that one mass cancel report lists.
const ORDERS_PER_FRAGMENT: usize = 200;

/// The instruments that a mass request is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    All,
    Segment(u8),
    /// The simulator knows no groups, so any group takes in every instrument.
    Group,
    Instrument(usize),
}

/// The orders that a mass request is about. `None` stands for any.
#[derive(Clone, Copy)]
pub(super) struct Selection {
    scope: Scope,
    side: Option<u8>,
    tif: Option<u8>,
}

impl Selection {
    pub fn of_cancel(m: &wire::OrderMassActionRequest529, listed: Listed) -> Checked<Self> {
        use wire::MassActionScope as Code;
        let scope = match m.mass_action_scope() {
            Code::INSTRUMENT => {
                Scope::Instrument(listed.instrument(present("SecurityID", m.security_id())?)?)
            }
            Code::MARKET_SEGMENT_ID => {
                Scope::Segment(present("MarketSegmentID", m.market_segment_id())?)
            }
            Code::INSTRUMENT_GROUP => {
                text("SecurityGroup", m.security_group_raw()).map(|_| Scope::Group)?
            }
            code => valid("MassActionScope", code == Code::ALL).map(|()| Scope::All)?,
        };
        let side = m.side().map(|side| side.0);
        Ok(Self { scope, side, tif: m.time_in_force().map(|tif| tif.0) })
    }

    pub fn of_status(m: &wire::OrderMassStatusRequest530, listed: Listed) -> Checked<Self> {
        use wire::MassStatusReqTyp as Code;
        let scope = match m.mass_status_req_type() {
            Code::INSTRUMENT => {
                // A member may well ask about a contract that has expired.
                let found = listed.instrument(present("SecurityID", m.security_id())?);
                Scope::Instrument(found.map_err(|why| Offence { rule: None, ..why })?)
            }
            Code::MARKET_SEGMENT => {
                Scope::Segment(present("MarketSegmentID", m.market_segment_id())?)
            }
            Code::INSTRUMENT_GROUP => {
                text("SecurityGroup", m.security_group_raw()).map(|_| Scope::Group)?
            }
            code => valid("MassStatusReqType", code == Code::ALL_ORDERS).map(|()| Scope::All)?,
        };
        Ok(Self { scope, side: None, tif: m.time_in_force().map(|tif| tif.0) })
    }

    /// The member's open orders that it names, oldest first.
    pub fn orders(&self, desk: &Desk) -> Vec<OrderId> {
        let open = desk.market.ledger().open(desk.member());
        let chosen = open.filter(|order| self.includes(&desk.market.instruments, order));
        chosen.map(|order| order.id).collect()
    }

    fn includes(&self, instruments: &Instruments, order: &Order) -> bool {
        let in_scope = match self.scope {
            Scope::All | Scope::Group => true,
            Scope::Segment(segment) => instruments[order.instrument].is_in_segment(segment),
            Scope::Instrument(instrument) => instrument == order.instrument,
        };
        in_scope
            && self.side.is_none_or(|side| side == wire::SideReq::from(order.side).0)
            && self.tif.is_none_or(|tif| tif == wire::TimeInForce::from(order.tif).0)
    }
}

impl Gateway {
    /// Fails with the BusinessReject that a mass status request draws, if any.
    pub(super) fn admit_mass_status(&self, selection: Selection) -> Outcome {
        if selection.scope == Scope::All && self.settings.gateway == GatewayKind::Msgw {
            let text = "MassStatusReqType 7 is not offered on a market segment gateway";
            return Err(Offence::new(business::ENUM_NOT_SUPPORTED, Rule::Field, text));
        }
        self.check_segment(selection.scope, business::VALUE)?;
        self.faults.check_mass_request(business::MASS_STATUS_FAILED)
    }

    pub(super) fn mass_cancel(&mut self, desk: &mut Desk, header: Header, selection: Selection) {
        let refusal = self.admit_mass_cancel(desk, selection).err();
        let orders = match &refusal {
            Some(why) => {
                why.record(desk);
                Vec::new()
            }
            None => {
                let ids = selection.orders(desk);
                let chosen = |order: &Order| ids.binary_search(&order.id).is_ok();
                desk.market.withdraw_all(desk.member(), Canceller::MassCancel, chosen)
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
            self.publish(desk, Report::MassCancelled(report));
            if rest.is_empty() {
                return;
            }
        }
    }

    /// Fails with the MassActionRejectReason that a mass cancel draws, if any.
    fn admit_mass_cancel(&self, desk: &Desk, selection: Selection) -> Outcome {
        if selection.scope == Scope::All {
            let text = "MassActionScope 7 is not offered";
            return Err(Offence::new(mass_action::NOT_SUPPORTED, Rule::Field, text));
        }
        self.check_segment(selection.scope, mass_action::UNKNOWN_SEGMENT)?;
        if desk.market.phase == Phase::Closed {
            return Err(Offence::refused(mass_action::OTHER, Refusal::Closed));
        }
        self.faults.check_mass_request(mass_action::OTHER)
    }

    fn check_segment(&self, scope: Scope, code: u16) -> Outcome {
        match (scope, self.settings.only_segment()) {
            (Scope::Segment(named), Some(served)) if named != served => {
                let text = format!("MarketSegmentID is {named}, and this gateway serves {served}");
                Err(Offence::new(code, Rule::Field, text))
            }
            _ => Ok(()),
        }
    }
}
