//! Our business messages.
//!
//! ClOrdID is the key of the request that entered the order, in decimal, and OrderRequestID is the
//! key of the request itself. A request about no one order is named by its sequence number, which
//! is too small to be a key.

use postern_api::{Cause, Date, OrderType, Reason, Side, TimeInForce};

use super::wire::{self, EncodeError, ManualOrdIndReq, OrderTypeReq, PartyDetailRole};
use super::{Parties, Settings, frame};
use crate::{Outbound, Ticket};

/// Refuses what iLink 3 cannot express. The highest price, display quantity and date are their
/// fields' nulls.
#[inline]
pub fn check(settings: &Settings, message: Outbound) -> Result<(), Reason> {
    let Some(terms) = message.terms() else { return Ok(()) };
    Err(if u32::try_from(terms.qty).is_err() {
        Reason::limit(Cause::VenueQuantity, u32::MAX.into(), terms.qty)
    } else if terms.price.nanos() == i64::MAX || terms.stop.nanos() == i64::MAX {
        Cause::VenuePrice.into()
    } else if terms.display == u32::MAX {
        Cause::VenueDisplay.into()
    } else if terms.expiry.map(Date::days) == Some(u16::MAX) {
        Cause::VenueTimeInForce.into()
    } else if settings.parties_id(&terms.account).is_none() {
        Cause::VenueAccount.into()
    } else {
        return Ok(());
    })
}

/// What every request carries.
pub struct Stamps<'a> {
    pub settings: &'a Settings,
    pub number: u32,
    pub time: u64,
}

/// Starts a request with the fields that all of them have.
macro_rules! stamped {
    ($stamps:expr, $encoder:ident, $body:expr) => {
        stamped!($stamps, $encoder, $body, $stamps.settings.own_parties_id())
    };
    ($stamps:expr, $encoder:ident, $body:expr, $parties_id:expr) => {
        wire::$encoder::new($body)?
            .seq_num($stamps.number)
            .sending_time_epoch($stamps.time)
            .party_details_list_req_id($parties_id)
            .sender_id_raw(&$stamps.settings.sender_id.padded)
            .location_raw(&$stamps.settings.location.padded)
            .manual_order_indicator(ManualOrdIndReq::AUTOMATED)
    };
}

/// Adds the fields that name a ticket's order.
macro_rules! about {
    ($stamps:expr, $encoder:ident, $body:expr, $ticket:expr) => {
        stamped!($stamps, $encoder, $body, $stamps.parties_id($ticket))
            .cl_ord_id(itoa::Buffer::new().format($ticket.order.0).as_bytes())
            .order_request_id($ticket.key.0)
            .security_id($ticket.security_id)
            .side(side($ticket.terms.side))
    };
}

/// Adds the order's terms, which a new order and a replace both carry whole.
macro_rules! termed {
    ($stamps:expr, $encoder:ident, $body:expr, $ticket:expr) => {{
        let terms = &$ticket.terms;
        about!($stamps, $encoder, $body, $ticket)
            .ord_type(order_type(terms.order_type))
            .price(terms.order_type.has_price().then_some(terms.price.nanos()))
            .stop_px(terms.order_type.has_stop().then_some(terms.stop.nanos()))
            .order_qty(terms.qty as u32)
            .display_qty((terms.display != 0).then_some(terms.display))
            .time_in_force(time_in_force(terms.tif))
            .expire_date(terms.expiry.map(Date::days))
    }};
}

impl Stamps<'_> {
    /// Writes the request, after its party details if those go on demand. Nothing may come
    /// between the two, so they are sent as one.
    #[inline]
    pub fn write<'b>(&self, message: Outbound, buffer: &'b mut frame::Buffer) -> &'b [u8] {
        let parties = match self.settings.parties {
            Parties::Registered { .. } => 0,
            Parties::OnDemand { .. } => frame::write(buffer, |body| self.parties(body)).len(),
        };
        let request =
            frame::write(&mut buffer[parties..], |body| self.request(message, body)).len();
        &buffer[..parties + request]
    }

    /// An order whose account has since left the settings must still be cancelled.
    #[inline]
    fn parties_id(&self, ticket: &Ticket) -> u64 {
        let named = self.settings.parties_id(&ticket.terms.account);
        named.unwrap_or_else(|| self.settings.own_parties_id())
    }

    fn parties(&self, body: &mut [u8]) -> Result<usize, EncodeError> {
        let Parties::OnDemand { firm, account, operator, capacity, house_account } =
            &self.settings.parties
        else {
            return Ok(0);
        };
        let parties = [
            (firm, PartyDetailRole::EXECUTING_FIRM),
            (account, PartyDetailRole::CUSTOMER_ACCOUNT),
            (operator, PartyDetailRole::OPERATOR),
        ];
        Ok(wire::PartyDetailsDefinitionRequest518Encoder::new(body)?
            .seq_num(self.number - 1)
            .sending_time_epoch(self.time)
            .list_update_action(wire::ListUpdAct::ADD)
            .cust_order_capacity(wire::CustOrderCapacity(*capacity))
            .clearing_account_type(wire::ClearingAcctType((*house_account).into()))
            .cust_order_handling_inst(wire::CustOrdHandlInst::ALGO_ENGINE)
            .no_party_details(parties, |entry, (id, role)| {
                entry.party_detail_id_raw(&id.padded).party_detail_role(role)
            })?
            .no_trd_reg_publications_empty()?
            .finish())
    }

    #[inline]
    fn request(&self, message: Outbound, body: &mut [u8]) -> Result<usize, EncodeError> {
        let id = u64::from(self.number);
        Ok(match message {
            Outbound::New(ticket) => termed!(self, NewOrderSingle514Encoder, body, ticket).finish(),
            Outbound::Cancel(ticket) => about!(self, OrderCancelRequest516Encoder, body, ticket)
                .order_id(order_id(ticket))
                .finish(),
            Outbound::Replace(ticket) => {
                termed!(self, OrderCancelReplaceRequest515Encoder, body, ticket)
                    .order_id(order_id(ticket))
                    // The quantity includes earlier fills, so one that crosses cannot add to it.
                    .ofm_override(wire::OFMOverrideReq::ENABLED)
                    .finish()
            }
            Outbound::CancelAll => stamped!(self, OrderMassActionRequest529Encoder, body)
                .order_request_id(id)
                .mass_action_scope(wire::MassActionScope::ALL)
                .finish(),
            Outbound::ListOrders => stamped!(self, OrderMassStatusRequest530Encoder, body)
                .mass_status_req_id(id)
                .mass_status_req_type(wire::MassStatusReqTyp::ALL_ORDERS)
                .finish(),
            Outbound::Query(ticket) => {
                stamped!(self, OrderStatusRequest533Encoder, body, self.parties_id(ticket))
                    .ord_status_req_id(id)
                    .order_id(ticket.venue_id)
                    .finish()
            }
        })
    }
}

fn order_id(ticket: &Ticket) -> Option<u64> {
    (ticket.venue_id != 0).then_some(ticket.venue_id)
}

fn side(side: Side) -> wire::SideReq {
    match side {
        Side::Buy => wire::SideReq::BUY,
        Side::Sell => wire::SideReq::SELL,
    }
}

fn order_type(order_type: OrderType) -> OrderTypeReq {
    match order_type {
        OrderType::Market => OrderTypeReq::MARKETWITH_PROTECTION,
        OrderType::Stop => OrderTypeReq::STOPWITH_PROTECTION,
        OrderType::StopLimit => OrderTypeReq::STOP_LIMIT,
        _ => OrderTypeReq::LIMIT,
    }
}

fn time_in_force(tif: TimeInForce) -> wire::TimeInForce {
    match tif {
        TimeInForce::Gtc => wire::TimeInForce::GOOD_TILL_CANCEL,
        TimeInForce::Gtd => wire::TimeInForce::GOOD_TILL_DATE,
        TimeInForce::Ioc => wire::TimeInForce::FILL_AND_KILL,
        TimeInForce::Fok => wire::TimeInForce::FILL_OR_KILL,
        _ => wire::TimeInForce::DAY,
    }
}
