//! The messages about orders: requests and reports.

use super::{Buffer, Malformed, fitted};
use crate::wire::{self, EncodeError, Message};
use crate::{
    Account, Action, Cause, Date, Kind, Location, Name, Operator, OperatorId, Order, OrderState,
    OrderType, Origin, Place, Price, Reason, Report, Request, RequestId, Side, Terms, Text,
    TimeInForce, Trade,
};

/// A plain order's terms from the fields that hold them.
#[inline]
pub fn terms(name: &[u8; 24], side: u8, qty: u64, price: i64, tif: u8) -> Result<Terms, Malformed> {
    let side = Side::from_code(side).ok_or(Malformed::Invalid("side"))?;
    let tif = TimeInForce::from_code(tif).ok_or(Malformed::Invalid("time in force"))?;
    Ok(Terms::limit(Name::from_field(*name), side, qty, Price::from_nanos(price)).with_tif(tif))
}

/// The fields of an order's terms that versions 1 and 2 added. On a plain order they are zero.
#[derive(Debug, Clone, Copy)]
#[expect(missing_docs, reason = "the schema describes them")]
pub struct Extras {
    pub order_type: u8,
    pub stop: i64,
    pub display: u32,
    pub expiry: u16,
    pub account: [u8; 12],
    pub min_qty: u32,
}

impl Extras {
    /// Adds them to the rest.
    #[inline]
    pub fn complete(self, plain: Terms) -> Result<Terms, Malformed> {
        let dated = plain.tif == TimeInForce::Gtc && self.expiry != 0;
        Ok(Terms {
            tif: if dated { TimeInForce::Gtd } else { plain.tif },
            order_type: OrderType::from_code(self.order_type)
                .ok_or(Malformed::Invalid("order type"))?,
            stop: Price::from_nanos(self.stop),
            display: self.display,
            min_qty: self.min_qty,
            expiry: Date::from_days(self.expiry),
            account: Account::from_field(self.account),
            ..plain
        })
    }
}

macro_rules! plain_terms {
    ($m:ident) => {
        terms($m.instrument_raw(), $m.side().0, $m.qty(), $m.price(), $m.tif().0)?
    };
}

/// Reads the terms of a `FullOrder` or a `MinQtyOrder`.
macro_rules! full_terms {
    ($m:ident, $min_qty:expr) => {
        Extras {
            order_type: $m.order_type().0,
            stop: $m.stop(),
            display: $m.display(),
            expiry: $m.expiry(),
            account: *$m.account_raw(),
            min_qty: $min_qty,
        }
        .complete(plain_terms!($m))?
    };
}

/// An operator from the fields that hold it. A message of version 0 or 1 has none of them.
#[inline]
fn operator(
    id: Option<&[u8; 20]>,
    location: Option<&[u8; 5]>,
    manual: Option<u8>,
) -> Result<Operator, Malformed> {
    if manual.is_some_and(|flag| flag > 1) {
        return Err(Malformed::Invalid("manual flag"));
    }
    Ok(Operator {
        id: id.copied().map(OperatorId::from_field).unwrap_or_default(),
        location: location.copied().map(Location::from_field).unwrap_or_default(),
        manual: manual.map(|flag| flag == 1),
    })
}

/// Writes all terms but the minimum quantity. A reader of version 0 takes a GTD order for a GTC one.
macro_rules! put_terms {
    ($encoder:expr, $terms:ident) => {{
        let dated = $terms.tif == TimeInForce::Gtd && $terms.expiry.is_some();
        $encoder
            .instrument_raw($terms.instrument.field())
            .side($terms.side.wire())
            .qty($terms.qty)
            .price($terms.price.nanos())
            .tif(if dated { TimeInForce::Gtc } else { $terms.tif }.wire())
            .order_type($terms.order_type.wire())
            .stop($terms.stop.nanos())
            .display($terms.display)
            .expiry($terms.expiry.map_or(0, Date::days))
            .account_raw($terms.account.field())
    }};
}

impl Request {
    /// Writes the message and returns its length.
    #[inline]
    pub fn encode(&self, buffer: &mut Buffer) -> usize {
        fitted(|| self.put(buffer))
    }

    #[inline]
    fn put(&self, buffer: &mut Buffer) -> Result<usize, EncodeError> {
        macro_rules! begin {
            ($encoder:ident) => {
                wire::$encoder::new(buffer)?
                    .request(self.id.0)
                    .retry_age(self.retry_age_ms)
                    .sent_at(self.sent_at)
            };
        }
        macro_rules! with_operator {
            ($encoder:ident) => {
                begin!($encoder)
                    .operator_id_raw(self.operator.id.field())
                    .location_raw(self.operator.location.field())
                    .manual(self.operator.manual.map(u8::from))
            };
        }
        Ok(match &self.action {
            Action::New(terms) if terms.is_plain() && self.operator == Operator::default() => {
                begin!(NewOrderEncoder)
                    .instrument_raw(terms.instrument.field())
                    .side(terms.side.wire())
                    .qty(terms.qty)
                    .price(terms.price.nanos())
                    .tif(terms.tif.wire())
                    .finish()
            }
            Action::New(terms) if terms.min_qty != 0 => {
                put_terms!(with_operator!(MinQtyOrderEncoder), terms)
                    .min_qty(terms.min_qty)
                    .finish()
            }
            Action::New(terms) => put_terms!(with_operator!(FullOrderEncoder), terms).finish(),
            Action::Cancel(order) => with_operator!(CancelEncoder).order(order.0).finish(),
            // A value that would read as null becomes its neighbour, which no limit admits.
            Action::Replace { order, qty, price } => with_operator!(ReplaceEncoder)
                .order(order.0)
                .qty(qty.map(|qty| qty.min(u64::MAX - 1)))
                .price(price.map(|price| price.nanos().max(i64::MIN + 1)))
                .finish(),
            Action::CancelAll { instrument, below } => begin!(CancelAllEncoder)
                .instrument_raw(instrument.unwrap_or_default().field())
                .below(below.0)
                .finish(),
            Action::Reference(instrument, price) => begin!(ReferenceEncoder)
                .instrument_raw(instrument.field())
                .price(price.nanos())
                .finish(),
        })
    }

    /// Reads the message.
    #[inline]
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        macro_rules! request {
            ($m:ident, $action:expr) => {{
                let (id, action) = (RequestId($m.request()), $action);
                Self {
                    retry_age_ms: $m.retry_age(),
                    sent_at: $m.sent_at(),
                    ..Self::new(id, action)
                }
            }};
        }
        macro_rules! with_operator {
            ($m:ident, $action:expr) => {
                Self {
                    operator: operator($m.operator_id_raw(), $m.location_raw(), $m.manual())?,
                    ..request!($m, $action)
                }
            };
        }
        let request = match Message::decode(bytes)? {
            Message::NewOrder(m) => request!(m, Action::New(plain_terms!(m))),
            Message::FullOrder(m) => with_operator!(m, Action::New(full_terms!(m, 0))),
            Message::MinQtyOrder(m) => Self {
                operator: operator(Some(m.operator_id_raw()), Some(m.location_raw()), m.manual())?,
                ..request!(m, Action::New(full_terms!(m, m.min_qty())))
            },
            Message::Cancel(m) => with_operator!(m, Action::Cancel(RequestId(m.order()))),
            Message::Replace(m) => {
                let (order, price) = (RequestId(m.order()), m.price().map(Price::from_nanos));
                with_operator!(m, Action::Replace { order, qty: m.qty(), price })
            }
            Message::CancelAll(m) => {
                let instrument = Some(Name::from_field(*m.instrument_raw()));
                let instrument = instrument.filter(|name| !name.is_empty());
                request!(m, Action::CancelAll { instrument, below: RequestId(m.below()) })
            }
            Message::Reference(m) => {
                let instrument = Name::from_field(*m.instrument_raw());
                request!(m, Action::Reference(instrument, Price::from_nanos(m.price())))
            }
            _ => return Err(Malformed::Invalid("kind of message")),
        };
        request.is_well_numbered().then_some(request).ok_or(Malformed::Invalid("request id"))
    }
}

impl Report {
    /// Writes the message and returns its length.
    #[inline]
    pub fn encode(&self, buffer: &mut Buffer) -> usize {
        let (order, terms) = (&self.order, &self.order.terms);
        fitted(|| {
            let mut m = put_terms!(wire::ReportEncoder::new(buffer)?, terms)
                .min_qty(terms.min_qty)
                .epoch(self.place.epoch)
                .position(self.place.position)
                .time(self.time)
                .kind(self.kind.wire())
                .request(self.request.unwrap_or_default().0)
                .order(order.id.0)
                .filled(order.filled)
                .leaves(order.leaves)
                .state(order.state.wire())
                .cancelling(order.cancelling.into())
                .replacing(order.replacing.into())
                .venue_id(order.venue_id)
                .copy_of(self.copy_of);
            if let Some(trade) = self.trade {
                m = m.trade_id(trade.id).trade_qty(trade.qty).trade_price(trade.price.nanos());
            }
            if let Some(origin) = self.origin {
                m = m.session(origin.session).stream(origin.stream).number(origin.number);
            }
            let mut text: &[u8] = &[];
            if let Some(reason) = &self.reason {
                m = m.cause(reason.cause.wire()).limit(reason.limit).value(reason.value);
                text = reason.text.bytes();
            }
            Ok(m.text(text)?.finish())
        })
    }

    /// Reads the message.
    #[inline]
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let m = wire::Report::decode(bytes)?;
        let kind = Kind::from_code(m.kind().0).unwrap_or(Kind::Status);
        let extras = Extras {
            order_type: m.order_type().map_or(0, |code| code.0),
            stop: m.stop().unwrap_or(0),
            display: m.display().unwrap_or(0),
            expiry: m.expiry().unwrap_or(0),
            account: m.account_raw().copied().unwrap_or_default(),
            min_qty: m.min_qty().unwrap_or(0),
        };
        let order = Order {
            id: RequestId(m.order()),
            terms: extras.complete(plain_terms!(m))?,
            filled: m.filled(),
            leaves: m.leaves(),
            state: OrderState::from_code(m.state().0).unwrap_or(OrderState::Unknown),
            cancelling: m.cancelling() != 0,
            replacing: m.replacing() != 0,
            venue_id: m.venue_id(),
        };
        let trade = matches!(kind, Kind::Fill | Kind::Bust | Kind::Correction).then(|| Trade {
            id: m.trade_id(),
            qty: m.trade_qty(),
            price: Price::from_nanos(m.trade_price()),
        });
        let text = m.text()?;
        let reason = (m.cause() != wire::Cause::ABSENT).then(|| Reason {
            cause: Cause::from_code(m.cause().0).unwrap_or(Cause::Other),
            limit: m.limit(),
            value: m.value(),
            text: Text::new(text),
        });
        let origin = Origin { session: m.session(), stream: m.stream(), number: m.number() };
        Ok(Self {
            kind,
            request: (m.request() != 0).then_some(RequestId(m.request())),
            order,
            trade,
            reason,
            copy_of: m.copy_of(),
            time: m.time(),
            place: Place { epoch: m.epoch(), position: m.position() },
            origin: (origin.number != 0).then_some(origin),
        })
    }
}
