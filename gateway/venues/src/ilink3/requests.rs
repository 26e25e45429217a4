//! Our business messages.
//!
//! ClOrdID is the key of the request that entered the order, in decimal, and OrderRequestID is the
//! key of the request itself. A request about no one order is named by its sequence number, which
//! is too small to be a key.

use postern_api::{Side, TimeInForce};

use super::wire::{self, EncodeError, ManualOrdIndReq, OrderTypeReq, PartyDetailRole};
use super::{Parties, Settings, frame};
use crate::{Outbound, Ticket};

/// What every request carries.
pub struct Stamps<'a> {
    pub settings: &'a Settings,
    pub number: u32,
    pub time: u64,
}

/// Starts a request with the fields that all of them have.
macro_rules! stamped {
    ($stamps:expr, $encoder:ident, $body:expr) => {
        wire::$encoder::new($body)?
            .seq_num($stamps.number)
            .sending_time_epoch($stamps.time)
            .party_details_list_req_id($stamps.parties_id())
            .sender_id_raw(&$stamps.settings.sender_id.padded)
            .location_raw(&$stamps.settings.location.padded)
            .manual_order_indicator(ManualOrdIndReq::AUTOMATED)
    };
}

/// Adds the fields that name a ticket's order.
macro_rules! about {
    ($stamps:expr, $encoder:ident, $body:expr, $ticket:expr) => {
        stamped!($stamps, $encoder, $body)
            .cl_ord_id(itoa::Buffer::new().format($ticket.order.0).as_bytes())
            .order_request_id($ticket.key.0)
            .security_id($ticket.security_id)
            .side(side($ticket.terms.side))
    };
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

    fn parties_id(&self) -> u64 {
        match self.settings.parties {
            Parties::Registered { id } => id.get(),
            Parties::OnDemand { .. } => 0,
        }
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
            Outbound::New(ticket) => about!(self, NewOrderSingle514Encoder, body, ticket)
                .ord_type(OrderTypeReq::LIMIT)
                .price(ticket.terms.price.nanos())
                .order_qty(ticket.terms.qty as u32)
                .time_in_force(time_in_force(ticket.terms.tif))
                .finish(),
            Outbound::Cancel(ticket) => about!(self, OrderCancelRequest516Encoder, body, ticket)
                .order_id(order_id(ticket))
                .finish(),
            Outbound::Replace(ticket) => {
                about!(self, OrderCancelReplaceRequest515Encoder, body, ticket)
                    .order_id(order_id(ticket))
                    .ord_type(OrderTypeReq::LIMIT)
                    .price(ticket.terms.price.nanos())
                    .order_qty(ticket.terms.qty as u32)
                    .time_in_force(time_in_force(ticket.terms.tif))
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
            Outbound::Query(ticket) => stamped!(self, OrderStatusRequest533Encoder, body)
                .ord_status_req_id(id)
                .order_id(ticket.venue_id)
                .finish(),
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

fn time_in_force(tif: TimeInForce) -> wire::TimeInForce {
    match tif {
        TimeInForce::Gtc => wire::TimeInForce::GOOD_TILL_CANCEL,
        TimeInForce::Ioc => wire::TimeInForce::FILL_AND_KILL,
        TimeInForce::Fok => wire::TimeInForce::FILL_OR_KILL,
        _ => wire::TimeInForce::DAY,
    }
}
