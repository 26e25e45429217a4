//! Reads the standard's fields of a new order, a cancel or a replace.

use postern_api::{Date, OrderType, Price, Side, TimeInForce};

use super::message::whole_number;
use super::tag::{self, Tag};
use super::{Checked, Defect, Labels, Message, Venue, reason};
use crate::market::{Account, Attributes, ClientId, Terms};
use crate::setting::fits;

const MAX_CL_ORD_ID: usize = 38;

pub(super) const ORDER_TYPES: [(&str, OrderType); 4] = [
    ("1", OrderType::Market),
    ("2", OrderType::Limit),
    ("3", OrderType::Stop),
    ("4", OrderType::StopLimit),
];

pub(super) const TIMES_IN_FORCE: [(&str, TimeInForce); 5] = [
    ("0", TimeInForce::Day),
    ("1", TimeInForce::Gtc),
    ("3", TimeInForce::Ioc),
    ("4", TimeInForce::Fok),
    ("6", TimeInForce::Gtd),
];

pub(super) struct Request<'a> {
    pub message: &'a Message,
    pub id: ClientId,
    pub symbol: &'a str,
    pub side: Side,
    pub action: Action,
    pub labels: Labels,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    New(Terms),
    Cancel(ClientId),
    Replace(ClientId, Terms),
}

impl<'a> Request<'a> {
    pub fn read<V: Venue>(message: &'a Message, labels: Labels) -> Checked<Self> {
        let named = || client_id(message, tag::ORIG_CL_ORD_ID);
        message.check_time(tag::TRANSACT_TIME)?;
        Ok(Self {
            message,
            id: client_id(message, tag::CL_ORD_ID)?,
            symbol: message.text(tag::SYMBOL)?,
            side: side(message)?,
            action: match message.kind() {
                "D" => Action::New(terms::<V>(message)?),
                "F" => Action::Cancel(named()?),
                _ => Action::Replace(named()?, terms::<V>(message)?),
            },
            labels,
        })
    }
}

pub(crate) fn client_id(m: &Message, tag: Tag) -> Checked<ClientId> {
    m.read(tag, |text| ClientId::from(text).ok().filter(|_| fits(text, MAX_CL_ORD_ID)))
}

pub(crate) fn side(m: &Message) -> Checked<Side> {
    Ok([Side::Buy, Side::Sell][m.one_of(tag::SIDE, &["1", "2"])?])
}

fn terms<V: Venue>(m: &Message) -> Checked<Terms> {
    let order_type = meaning(&ORDER_TYPES, m.text(tag::ORD_TYPE)?);
    let tif = meaning(&TIMES_IN_FORCE, m.get(tag::TIME_IN_FORCE).unwrap_or("0"));
    let decimal = |text: &str| text.parse::<Price>().ok();
    let price = conditional(m, tag::PRICE, order_type.map(OrderType::has_price), decimal)?;
    let stop = conditional(m, tag::STOP_PX, order_type.map(OrderType::has_stop), decimal)?;
    let date = |text: &str| whole_number(text).and_then(Date::from_digits);
    let display = m.optional(tag::MAX_FLOOR, |tag| m.number::<u32>(tag))?;
    let min_qty = m.optional(tag::MIN_QTY, |tag| m.number::<u32>(tag))?;
    let account = m.optional(tag::ACCOUNT, |tag| m.read(tag, |text| Account::from(text).ok()))?;
    let attrs = Attributes {
        order_type: order_type.unwrap_or_default(),
        stop: stop.unwrap_or_default(),
        display: display.unwrap_or(0),
        expiry: conditional(m, tag::EXPIRE_DATE, tif.map(|tif| tif == TimeInForce::Gtd), date)?,
        account: account.unwrap_or_default(),
        min_qty: min_qty.unwrap_or(0),
        ..Attributes::default()
    };
    let is_immediate = tif.is_some_and(TimeInForce::is_immediate);
    let offered = min_qty.is_none_or(|least| least > 0 && is_immediate) && display != Some(0);
    Ok(Terms {
        qty: m.number::<u32>(tag::ORDER_QTY)?.into(),
        price: price.unwrap_or_default(),
        tif: tif.unwrap_or_default(),
        attrs: V::read_attrs(m, attrs)?,
        supported: order_type.is_some() && tif.is_some() && offered,
    })
}

fn meaning<T: Copy>(codes: &[(&str, T)], code: &str) -> Option<T> {
    codes.iter().find_map(|&(known, meaning)| (known == code).then_some(meaning))
}

/// A field that the other terms require or forbid, if the simulator knows them.
fn conditional<T>(
    m: &Message,
    tag: Tag,
    required: Option<bool>,
    read: impl FnOnce(&str) -> Option<T>,
) -> Checked<Option<T>> {
    match (required, m.get(tag)) {
        (Some(false), Some(_)) => Err(Defect::new(tag, reason::VALUE, "is not for such an order")),
        (Some(false) | None, None) => Ok(None),
        _ => m.read(tag, read).map(Some),
    }
}
