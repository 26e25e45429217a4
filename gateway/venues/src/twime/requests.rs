//! Our business messages.
//!
//! ClOrdID is the key of the request, and a replace renames its order. A request about no one
//! order is named by the time in microseconds, which is too small to be a key.

use postern_api::{Cause, Reason, Side, TimeInForce};

use super::Settings;
use super::wire::{self, BuySellEnum, EncodeError, IMMCancelEnum};
use crate::Outbound;

/// Refuses what TWIME cannot express. The highest price and quantity are their fields' nulls.
#[inline]
pub fn check(settings: &Settings, message: Outbound) -> Result<(), Reason> {
    let (Outbound::New(ticket) | Outbound::Replace(ticket)) = message else { return Ok(()) };
    Err(if ticket.terms.tif == TimeInForce::Gtc {
        Cause::VenueTimeInForce.into()
    } else if ticket.traded != 0 {
        // A replace makes a new order, so the fills of the old one would not count against it.
        Cause::VenueReplace.into()
    } else if ticket.terms.qty > i64::MAX as u64 {
        Reason::limit(Cause::VenueQuantity, i64::MAX as u64, ticket.terms.qty)
    } else if ticket.terms.price.nanos() == i64::MAX {
        Cause::VenuePrice.into()
    } else if !settings.listings.contains_key(&ticket.security_id) {
        Cause::UnknownInstrument.into()
    } else {
        return Ok(());
    })
}

/// Starts a new order or a replace with the fields that both have.
macro_rules! termed {
    ($encoder:ident, $body:expr, $settings:expr, $ticket:expr) => {{
        let listing = &$settings.listings[&$ticket.security_id];
        wire::$encoder::new($body)?
            .cl_ord_id($ticket.key.0)
            .price($ticket.terms.price.nanos())
            .order_qty($ticket.terms.qty)
            .side(if $ticket.terms.side == Side::Buy {
                BuySellEnum::BUY
            } else {
                BuySellEnum::SELL
            })
            .account_raw(&$settings.account.padded)
            .client_code_raw(&$settings.client_code.padded)
            .broker_ref_raw(&$settings.broker_ref.padded)
            .board_raw(&listing.market.padded)
            .symbol_raw(&listing.symbol.narrow())
    }};
}

/// Writes `message`, under the ClOrdID `own` if it has no key.
#[inline]
pub fn write(
    settings: &Settings,
    message: Outbound,
    (own, time): (u64, u64),
    body: &mut [u8],
) -> Result<usize, EncodeError> {
    let (id, order) = match message {
        Outbound::New(ticket) => {
            return Ok(termed!(NewOrderSingleEncoder, body, settings, ticket)
                .sending_time(time)
                .ord_type(wire::OrdTypeEnum::LIMIT)
                .max_price_levels(wire::SplitFlagEnum::SPLIT)
                .time_in_force(time_in_force(ticket.terms.tif))
                .finish());
        }
        Outbound::Replace(ticket) => {
            return Ok(termed!(OrderReplaceRequestEncoder, body, settings, ticket)
                .sending_time(time)
                .orig_cl_ord_id(ticket.previous.0)
                .finish());
        }
        Outbound::CancelAll => {
            return Ok(wire::OrderMassCancelRequestEncoder::new(body)?
                .sending_time(time)
                .cl_ord_id(own)
                .account_raw(&settings.account.padded)
                .client_code_raw(&settings.client_code.padded)
                .finish());
        }
        Outbound::Cancel(ticket) => (ticket.key.0, ticket.previous.0),
        // The barrier: a cancel that names only itself, and so can touch no order.
        Outbound::ListOrders | Outbound::Query(_) => (own, own),
    };
    Ok(wire::OrderCancelRequestEncoder::new(body)?
        .sending_time(time)
        .cl_ord_id(id)
        .orig_cl_ord_id(order)
        .finish())
}

fn time_in_force(tif: TimeInForce) -> IMMCancelEnum {
    match tif {
        TimeInForce::Ioc => IMMCancelEnum::IO_C,
        TimeInForce::Fok => IMMCancelEnum::FO_K,
        _ => IMMCancelEnum::DAY,
    }
}
