//! An order's terms, as C gives them.

use std::ffi::c_char;

use postern_client::{Date, OrderType, Price, Side, TimeInForce};

use crate::error::Fault;
use crate::growing::{self, Growing};
use crate::text;

/// What an order asks for. Left at zero, the rest makes it a limit order for the day.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub struct Terms {
    /// The size of this structure.
    pub size: u32,
    /// A `POSTERN_SIDE_*`.
    pub side: u32,
    /// The instrument's name in the gateway's configuration: 1 to 24 printable ASCII characters.
    pub instrument: *const c_char,
    /// The account, of up to 12. If it is null or empty: the client's first, or else the session's.
    pub account: *const c_char,
    /// The total quantity.
    pub qty: u64,
    /// The worst price to trade at. Zero on a market or stop order.
    pub price: i64,
    /// The price that triggers a stop or stop-limit order. Zero on the others.
    pub stop: i64,
    /// A `POSTERN_TYPE_*`.
    pub order_type: u32,
    /// A `POSTERN_TIF_*`.
    pub tif: u32,
    /// How much of it the book shows at a time, or 0 for all.
    pub display: u32,
    /// The last day of a `POSTERN_TIF_GTD` order, as the number YYYYMMDD. Zero on the others.
    pub expiry: u32,
    /// The least that an IOC or FOK order may trade, up to 2^32 - 1, or 0 for no minimum.
    pub min_qty: u64,
}

// SAFETY: it is all integers and raw pointers, and a test shows that it has no padding.
unsafe impl Growing for Terms {
    const NAME: &str = "postern_terms";
    const FIRST_SIZE: usize = 64;
}

impl Terms {
    /// The caller's terms in Rust's.
    ///
    /// # Safety
    ///
    /// `theirs` and the strings in it keep the crate's contract.
    #[inline]
    pub(crate) unsafe fn read(theirs: *const Self) -> Result<postern_client::Terms, Fault> {
        // SAFETY: our caller vouches for the structure, and for both strings.
        let (it, instrument, account) = unsafe {
            let it = growing::read(theirs)?;
            let account = match it.account.as_ref() {
                None | Some(0) => Default::default(),
                Some(_) => text::parse("account", it.account)?,
            };
            (it, text::parse("instrument", it.instrument)?, account)
        };
        let side = coded("side", it.side, Side::from_code)?;
        let price = Price::from_nanos(it.price);
        let mut terms = postern_client::Terms::limit(instrument, side, it.qty, price);
        terms.order_type = coded("order_type", it.order_type, OrderType::from_code)?;
        terms.tif = coded("tif", it.tif, TimeInForce::from_code)?;
        terms.stop = Price::from_nanos(it.stop);
        terms.display = it.display;
        terms.account = account;
        terms.min_qty = it.min_qty.try_into().map_err(|_| Fault::Value("min_qty", it.min_qty))?;
        if it.expiry != 0 {
            let date = Date::from_digits(it.expiry);
            terms.expiry = Some(date.ok_or(Fault::Value("expiry", it.expiry.into()))?);
        }
        Ok(terms)
    }
}

/// The value of an enumeration that the field `what` holds.
#[inline]
pub(crate) fn coded<T>(
    what: &'static str,
    code: u32,
    from_code: fn(u8) -> Option<T>,
) -> Result<T, Fault> {
    u8::try_from(code).ok().and_then(from_code).ok_or(Fault::Value(what, code.into()))
}
