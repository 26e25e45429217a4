//! Reading an order's terms back from a report, in the ways that all protocols share.

use postern_api::session::ClOrdId;
use postern_api::{Account, Price, Terms, TimeInForce};

use crate::Field;

/// `terms` without what the venue filled in by itself: a protection price, the stop of an order that
/// has become a limit order, the date of a day order, or a display quantity that hides nothing.
#[inline]
pub(crate) fn as_requested(mut terms: Terms) -> Terms {
    if !terms.order_type.has_price() {
        terms.price = Price::default();
    }
    if !terms.order_type.has_stop() {
        terms.stop = Price::default();
    }
    if u64::from(terms.display) >= terms.qty {
        terms.display = 0;
    }
    if !terms.tif.is_immediate() {
        terms.min_qty = 0;
    }
    terms.expiry = terms.expiry.filter(|_| terms.tif == TimeInForce::Gtd);
    terms
}

/// The account in a venue's field. Cut short it would be another account, so one that does not fit
/// is left empty.
#[inline]
pub(crate) fn account(text: &[u8]) -> Account {
    let fits = text.iter().skip(size_of::<Account>()).all(|&byte| byte == 0 || byte == b' ');
    if fits { Account::from_field(Field::of(text).padded) } else { Account::default() }
}

/// The ClOrdID in a field of decimal digits, if it is one of ours.
#[inline]
pub(crate) fn cl_ord_id(text: &[u8]) -> Option<ClOrdId> {
    postern_fix::value::number(text).and_then(ClOrdId::echoed)
}
