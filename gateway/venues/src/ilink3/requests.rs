//! Our business messages.
//!
//! ClOrdID is that of the request that entered the order, in decimal, and OrderRequestID is
//! that of the request itself. A request about no one order is named by its sequence number, which
//! is too small to be a client's ClOrdID.

use postern_api::{
    Account, Cause, Date, Operator, OrderType, Price, Reason, Side, Terms, TimeInForce,
};

use super::parties::Parties;
use super::wire::{
    self, EncodeError, ManualOrdIndReq, MassActionScope, MassStatusReqTyp, OrderTypeReq,
};
use super::{Settings, frame};
use crate::{DisplayFactor, MassScope, OrderRequest, Outbound};

/// Refuses what iLink 3 cannot express. The highest price, quantities and date are their fields'
/// nulls.
#[inline]
pub(super) fn check(
    settings: &Settings,
    parties: &Parties,
    message: Outbound,
) -> Result<(), Reason> {
    let (Outbound::New(request) | Outbound::Replace(request)) = message else {
        return Ok(());
    };
    let (terms, factor) = (&request.terms, settings.display_factor(request.security_id));
    let fits = |price| factor.to_wire(price).is_some_and(|wire| wire != i64::MAX);
    Err(if u32::try_from(terms.qty).is_err() {
        Reason::limit(Cause::VenueQuantity, u32::MAX.into(), terms.qty)
    } else if min_qty(terms) == Some(u32::MAX) {
        Reason::limit(Cause::VenueQuantity, (u32::MAX - 1).into(), terms.qty)
    } else if !(fits(terms.price) && fits(terms.stop)) {
        Cause::VenuePrice.into()
    } else if terms.display == u32::MAX {
        Cause::VenueDisplay.into()
    } else if terms.expiry.map(Date::days) == Some(u16::MAX) {
        Cause::VenueTimeInForce.into()
    } else if !parties.has(&terms.account) {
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

/// The fields that say who is behind a request.
struct Sender<'a> {
    party_details: u64,
    id: &'a [u8; 20],
    location: &'a [u8; 5],
    manual: ManualOrdIndReq,
}

/// Starts a request with the fields that all of them have.
macro_rules! stamped {
    ($stamps:expr, $sender:expr, $encoder:ident, $body:expr) => {
        wire::$encoder::new($body)?
            .seq_num($stamps.number)
            .sending_time_epoch($stamps.time)
            .party_details_list_req_id($sender.party_details)
            .sender_id_raw($sender.id)
            .location_raw($sender.location)
            .manual_order_indicator($sender.manual)
    };
}

/// Adds the fields that name a request's order.
macro_rules! about {
    ($stamps:expr, $sender:expr, $encoder:ident, $body:expr, $request:expr) => {
        stamped!($stamps, $sender, $encoder, $body)
            .cl_ord_id(itoa::Buffer::new().format($request.order.0).as_bytes())
            .order_request_id($request.cl_ord_id.0)
            .security_id($request.security_id)
            .side(side($request.terms.side))
    };
}

/// Adds the order's terms, which a new order and a replace both carry whole.
macro_rules! termed {
    ($stamps:expr, $sender:expr, $encoder:ident, $body:expr, $request:expr) => {{
        let (terms, factor) =
            (&$request.terms, $stamps.settings.display_factor($request.security_id));
        about!($stamps, $sender, $encoder, $body, $request)
            .ord_type(order_type(terms.order_type))
            .price(terms.order_type.has_price().then(|| wire_price(factor, terms.price)))
            .stop_px(terms.order_type.has_stop().then(|| wire_price(factor, terms.stop)))
            .order_qty(terms.qty as u32)
            .min_qty(min_qty(terms))
            .display_qty((terms.display != 0).then_some(terms.display))
            .time_in_force(time_in_force(terms.tif))
            .expire_date(terms.expiry.map(Date::days))
    }};
}

impl Stamps<'_> {
    /// Writes the request, after its party details if those go on demand. Nothing may come
    /// between the two, so they are sent as one.
    #[inline]
    pub(super) fn write<'b>(
        &self,
        message: Outbound,
        parties: &Parties,
        buffer: &'b mut frame::Buffer,
    ) -> &'b [u8] {
        use Outbound::{Cancel, New, Query, Replace};
        let (account, operator) = match message {
            New(it) | Cancel(it) | Replace(it) | Query(it) => (&it.terms.account, &it.operator),
            _ => (&Account::default(), &Operator::default()),
        };
        let (party_details, definition) = parties.of(account);
        let own_id = (!operator.id.is_empty()).then(|| operator.id.field());
        let own_location = (!operator.location.is_empty()).then(|| operator.location.field());
        let sender = Sender {
            party_details,
            id: own_id.unwrap_or(&self.settings.sender_id.padded),
            location: own_location.unwrap_or(&self.settings.location.padded),
            manual: match operator.manual {
                Some(true) => ManualOrdIndReq::MANUAL,
                _ => ManualOrdIndReq::AUTOMATED,
            },
        };
        let preamble = definition.map_or(0, |it| {
            frame::write(buffer, |body| it.write(self.number - 1, self.time, own_id, body)).len()
        });
        let write = |body: &mut [u8]| self.request(message, &sender, body);
        let length = preamble + frame::write(&mut buffer[preamble..], write).len();
        &buffer[..length]
    }

    #[inline]
    fn request(
        &self,
        message: Outbound,
        by: &Sender,
        body: &mut [u8],
    ) -> Result<usize, EncodeError> {
        let id = u64::from(self.number);
        Ok(match message {
            Outbound::New(request) => {
                termed!(self, by, NewOrderSingle514Encoder, body, request).finish()
            }
            Outbound::Cancel(request) => {
                about!(self, by, OrderCancelRequest516Encoder, body, request)
                    .order_id(order_id(request))
                    .finish()
            }
            Outbound::Replace(request) => {
                termed!(self, by, OrderCancelReplaceRequest515Encoder, body, request)
                    .order_id(order_id(request))
                    // The quantity includes earlier fills, so one that crosses cannot add to it.
                    .ofm_override(wire::OFMOverrideReq::ENABLED)
                    .finish()
            }
            Outbound::MassCancel(scope) => {
                let m =
                    stamped!(self, by, OrderMassActionRequest529Encoder, body).order_request_id(id);
                match scope {
                    MassScope::Session => unreachable!("CME cancels by segment or by instrument"),
                    MassScope::Segment(segment) => m
                        .mass_action_scope(MassActionScope::MARKET_SEGMENT_ID)
                        .market_segment_id(segment),
                    MassScope::Instrument(security_id) => {
                        m.mass_action_scope(MassActionScope::INSTRUMENT).security_id(security_id)
                    }
                }
                .finish()
            }
            Outbound::ListOrders(scope) => {
                let m = stamped!(self, by, OrderMassStatusRequest530Encoder, body)
                    .mass_status_req_id(id);
                match scope {
                    MassScope::Session => m.mass_status_req_type(MassStatusReqTyp::ALL_ORDERS),
                    MassScope::Segment(segment) => m
                        .mass_status_req_type(MassStatusReqTyp::MARKET_SEGMENT)
                        .market_segment_id(segment),
                    MassScope::Instrument(security_id) => m
                        .mass_status_req_type(MassStatusReqTyp::INSTRUMENT)
                        .security_id(security_id),
                }
                .finish()
            }
            Outbound::Query(request) => stamped!(self, by, OrderStatusRequest533Encoder, body)
                .ord_status_req_id(id)
                .order_id(request.venue_id)
                .finish(),
        })
    }
}

#[inline]
fn wire_price(factor: DisplayFactor, price: Price) -> i64 {
    factor.to_wire(price).expect("it was checked")
}

/// Futures and options have no fill-or-kill of its own: it is a fill-and-kill whose minimum is the
/// whole order.
#[inline]
fn min_qty(terms: &Terms) -> Option<u32> {
    let least = if terms.tif == TimeInForce::Fok { terms.qty as u32 } else { terms.min_qty };
    (least != 0).then_some(least)
}

fn order_id(request: &OrderRequest) -> Option<u64> {
    (request.venue_id != 0).then_some(request.venue_id)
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
        TimeInForce::Ioc | TimeInForce::Fok => wire::TimeInForce::FILL_AND_KILL,
        _ => wire::TimeInForce::DAY,
    }
}
