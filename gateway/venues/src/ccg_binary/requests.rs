//! Our business messages. ClOrdID is that of the request, and a replace renames its order.

use postern_api::{Cause, OrderType, Reason, Side, TimeInForce};

use super::{Settings, price, wire};
use crate::{Listing, OrderRequest, Outbound};

const LIMIT: u8 = b'2';

/// Refuses what CCG binary cannot express. No source says where a stop price, a display quantity
/// or a date would go, or gives any other OrdType than a limit order's.
#[inline]
pub fn check(settings: &Settings, message: Outbound) -> Result<(), Reason> {
    if let Outbound::New(order) | Outbound::Cancel(order) | Outbound::Replace(order) = message
        && !settings.listings.contains_key(&order.security_id)
    {
        return Err(Cause::UnknownInstrument.into());
    }
    let Some(terms) = message.terms() else { return Ok(()) };
    Err(if terms.order_type != OrderType::Limit {
        Cause::VenueOrderType.into()
    } else if terms.tif.outlasts_day() {
        Cause::VenueTimeInForce.into()
    } else if terms.display != 0 {
        Cause::VenueDisplay.into()
    } else if terms.min_qty != 0 {
        Cause::VenueMinQty.into()
    } else if terms.qty > i32::MAX as u64 {
        Reason::limit(Cause::VenueQuantity, i32::MAX as u64, terms.qty)
    } else if price::scaled(terms.price).is_none() {
        Cause::VenuePrice.into()
    } else {
        return Ok(());
    })
}

/// A request that has passed [`check`], with its number.
pub struct Request<'a> {
    settings: &'a Settings,
    listing: &'a Listing,
    order: &'a OrderRequest,
    number: i32,
}

/// A new order or a replace: the fields that both have, and then its own.
macro_rules! termed {
    ($it:expr, $message:ident { $($field:ident: $value:expr),* }) => {{
        let (settings, terms) = ($it.settings, &$it.order.terms);
        let (price, scale) = price::scaled(terms.price).expect("it was checked");
        wire::$message {
            number: $it.number,
            request: $it.order.cl_ord_id.0.cast_signed(),
            qty: terms.qty as i32,
            price,
            scale,
            symbol: $it.listing.symbol.narrow(),
            member: $it.member(),
            side: $it.side(),
            order_type: LIMIT,
            tif: time_in_force(terms.tif),
            capacity: settings.capacity as u8,
            account: *$it.order.account(&settings.account),
            confirm: b'0' + u8::from(settings.confirm),
            give_up_firm: settings.give_up_firm.padded,
            reference: settings.reference.padded,
            $($field: $value),*
        }
    }};
}

impl<'a> Request<'a> {
    #[inline]
    pub fn new(settings: &'a Settings, order: &'a OrderRequest, number: u32) -> Self {
        let listing = &settings.listings[&order.security_id];
        Self { settings, listing, order, number: number.cast_signed() }
    }

    #[inline]
    pub fn order(&self) -> wire::NewOrder {
        let Listing { market, currency, .. } = self.listing;
        termed!(self, NewOrder { market: market.padded, currency: currency.padded })
    }

    #[inline]
    pub fn replace(&self) -> wire::Replace {
        let OrderRequest { previous, venue_id, .. } = self.order;
        termed!(self, Replace { previous: previous.0.cast_signed(), order: venue_id.cast_signed() })
    }

    #[inline]
    pub fn cancel(&self) -> wire::Cancel {
        wire::Cancel {
            number: self.number,
            request: self.order.cl_ord_id.0.cast_signed(),
            previous: self.order.previous.0.cast_signed(),
            order: self.order.venue_id.cast_signed(),
            member: self.member(),
            symbol: self.listing.symbol.narrow(),
            side: self.side(),
        }
    }

    fn member(&self) -> [u8; 11] {
        let own = self.listing.member.bytes().is_empty();
        if own { self.settings.member.padded } else { self.listing.member.padded }
    }

    fn side(&self) -> u8 {
        if self.order.terms.side == Side::Buy { b'1' } else { b'2' }
    }
}

fn time_in_force(tif: TimeInForce) -> u8 {
    match tif {
        TimeInForce::Ioc => b'3',
        TimeInForce::Fok => b'4',
        _ => b'0',
    }
}
