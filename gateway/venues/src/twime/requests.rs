//! Our business messages.
//!
//! ClOrdID is that of the request, and a replace renames its order. A request about no one
//! order is named by the time in microseconds, which is too small to be a client's ClOrdID.

use postern_api::{Cause, OrderType, Reason, Side, TimeInForce};

use super::Settings;
use super::wire::{self, BuySellEnum, EncodeError, IMMCancelEnum, OrdTypeEnum};
use crate::Outbound;

/// Refuses what TWIME cannot express. The highest price and quantity are their fields' nulls.
#[inline]
pub fn check(settings: &Settings, message: Outbound) -> Result<(), Reason> {
    let (Outbound::New(request) | Outbound::Replace(request)) = message else {
        return Ok(());
    };
    let (terms, replaces) = (&request.terms, matches!(message, Outbound::Replace(_)));
    let is_limit = terms.order_type == OrderType::Limit;
    // Only a limit order that rests can be an iceberg, and only a plain one can be replaced.
    Err(if !is_limit && (replaces || terms.order_type != OrderType::Market) {
        Cause::VenueOrderType.into()
    } else if terms.tif.outlasts_day() {
        Cause::VenueTimeInForce.into()
    } else if terms.display != 0 && (replaces || !is_limit || terms.tif.is_immediate()) {
        Cause::VenueDisplay.into()
    } else if terms.min_qty != 0 {
        Cause::VenueMinQty.into()
    } else if request.traded != 0 {
        // A replace makes a new order, so the fills of the old one would not count against it.
        Cause::VenueReplace.into()
    } else if terms.qty > i64::MAX as u64 {
        Reason::limit(Cause::VenueQuantity, i64::MAX as u64, terms.qty)
    } else if terms.price.nanos() == i64::MAX {
        Cause::VenuePrice.into()
    } else if !settings.listings.contains_key(&request.security_id) {
        Cause::UnknownInstrument.into()
    } else {
        return Ok(());
    })
}

/// Starts a new order or a replace with the fields that both have.
macro_rules! termed {
    ($encoder:ident, $body:expr, $settings:expr, $request:expr) => {{
        let (terms, listing) = (&$request.terms, &$settings.listings[&$request.security_id]);
        wire::$encoder::new($body)?
            .cl_ord_id($request.cl_ord_id.0)
            .price(terms.order_type.has_price().then_some(terms.price.nanos()))
            .order_qty(terms.qty)
            .side(if terms.side == Side::Buy { BuySellEnum::BUY } else { BuySellEnum::SELL })
            .account_raw($request.account(&$settings.account))
            .client_code_raw(&$settings.client_code.padded)
            .broker_ref_raw(&$settings.broker_ref.padded)
            .board_raw(&listing.market.padded)
            .symbol_raw(&listing.symbol.narrow())
    }};
}

/// Writes `message`, under the ClOrdID `own` if it is about no one order.
#[inline]
pub fn write(
    settings: &Settings,
    message: Outbound,
    own: u64,
    time: u64,
    body: &mut [u8],
) -> Result<usize, EncodeError> {
    let (id, order) = match message {
        Outbound::New(request) => {
            let terms = &request.terms;
            return Ok(termed!(NewOrderSingleEncoder, body, settings, request)
                .sending_time(time)
                .ord_type(order_type(terms.order_type))
                .max_floor((terms.display != 0).then_some(u64::from(terms.display)))
                .max_price_levels(wire::SplitFlagEnum::SPLIT)
                .time_in_force(time_in_force(terms.tif))
                .finish());
        }
        Outbound::Replace(request) => {
            return Ok(termed!(OrderReplaceRequestEncoder, body, settings, request)
                .sending_time(time)
                .orig_cl_ord_id(request.previous.0)
                .finish());
        }
        // It names no account, or it would spare the orders that name another.
        Outbound::MassCancel(_) => {
            return Ok(wire::OrderMassCancelRequestEncoder::new(body)?
                .sending_time(time)
                .cl_ord_id(own)
                .client_code_raw(&settings.client_code.padded)
                .finish());
        }
        Outbound::Cancel(request) => (request.cl_ord_id.0, request.previous.0),
        // The barrier: a cancel that names only itself, and so can touch no order.
        Outbound::ListOrders(_) | Outbound::Query(_) => (own, own),
    };
    Ok(wire::OrderCancelRequestEncoder::new(body)?
        .sending_time(time)
        .cl_ord_id(id)
        .orig_cl_ord_id(order)
        .finish())
}

fn order_type(order_type: OrderType) -> OrdTypeEnum {
    if order_type == OrderType::Market { OrdTypeEnum::MARKET } else { OrdTypeEnum::LIMIT }
}

fn time_in_force(tif: TimeInForce) -> IMMCancelEnum {
    match tif {
        TimeInForce::Ioc => IMMCancelEnum::IO_C,
        TimeInForce::Fok => IMMCancelEnum::FO_K,
        _ => IMMCancelEnum::DAY,
    }
}
