//! Our business messages. ClOrdID is that of the request, in decimal, and a replace renames its
//! order. OrderID is never needed.

use postern_api::{OrderType, Side, Terms, TimeInForce};
use postern_fix::{Writer, tag};

use super::FixVenue;
use crate::OrderRequest;

/// Writes the body of a D, F, G or H.
#[inline]
pub fn about_order(
    venue: &impl FixVenue,
    writer: &mut Writer,
    kind: u8,
    request: &OrderRequest,
    time: u64,
) {
    let terms = &request.terms;
    venue.header(writer);
    let id = if kind == b'H' { request.previous } else { request.cl_ord_id };
    writer.number(tag::CL_ORD_ID, id.0);
    if matches!(kind, b'F' | b'G') {
        writer.number(tag::ORIG_CL_ORD_ID, request.previous.0);
    }
    venue.order(writer, kind, &venue.common().listings[&request.security_id], &terms.account);
    writer.text(tag::SIDE, if terms.side == Side::Buy { "1" } else { "2" });
    if kind != b'H' {
        writer.time(tag::TRANSACT_TIME, time).number(tag::ORDER_QTY, terms.qty);
    }
    if matches!(kind, b'D' | b'G') {
        write_terms(writer, terms);
    }
}

#[inline]
fn write_terms(writer: &mut Writer, terms: &Terms) {
    writer.text(tag::ORD_TYPE, order_type(terms.order_type));
    terms.order_type.has_price().then(|| writer.price(tag::PRICE, terms.price));
    terms.order_type.has_stop().then(|| writer.price(tag::STOP_PX, terms.stop));
    writer.text(tag::TIME_IN_FORCE, time_in_force(terms.tif));
    terms.expiry.map(|last_day| writer.number(tag::EXPIRE_DATE, last_day.digits()));
    (terms.display != 0).then(|| writer.number(tag::MAX_FLOOR, terms.display));
    (terms.min_qty != 0).then(|| writer.number(tag::MIN_QTY, terms.min_qty));
}

fn order_type(order_type: OrderType) -> &'static str {
    match order_type {
        OrderType::Market => "1",
        OrderType::Stop => "3",
        OrderType::StopLimit => "4",
        _ => "2",
    }
}

fn time_in_force(tif: TimeInForce) -> &'static str {
    match tif {
        TimeInForce::Gtc => "1",
        TimeInForce::Ioc => "3",
        TimeInForce::Fok => "4",
        TimeInForce::Gtd => "6",
        _ => "0",
    }
}
