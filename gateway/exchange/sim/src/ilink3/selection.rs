//! Which orders a mass cancel or a mass status request names.

use super::field::{Listed, present, text, valid};
use super::{Outcome, Rejection, wire};
use crate::acceptor::Context;
use crate::market::{Instruments, Order, OrderId};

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
    pub scope: Scope,
    side: Option<u8>,
    tif: Option<u8>,
}

impl Selection {
    pub fn of_cancel(m: &wire::OrderMassActionRequest529, listed: Listed) -> Outcome<Self> {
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

    pub fn of_status(m: &wire::OrderMassStatusRequest530, listed: Listed) -> Outcome<Self> {
        use wire::MassStatusReqTyp as Code;
        let scope = match m.mass_status_req_type() {
            Code::INSTRUMENT => {
                // A member may well ask about a contract that has expired.
                let found = listed.instrument(present("SecurityID", m.security_id())?);
                Scope::Instrument(found.map_err(|why| Rejection { rule: None, ..why })?)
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
    pub fn orders(&self, cx: &Context) -> Vec<OrderId> {
        let open = cx.market.ledger().open(cx.member());
        let chosen = open.filter(|order| self.includes(&cx.market.instruments, order));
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
