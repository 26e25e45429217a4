//! Reads the standard's fields of a new order, a cancel or a replace.

use postern_api::{Price, Side, TimeInForce};

use super::tag::{self, Tag};
use super::{Checked, Labels, Message};
use crate::config::fits;
use crate::market::ClientId;

const MAX_CL_ORD_ID: usize = 38;

pub(super) const TIMES_IN_FORCE: [(&str, TimeInForce); 4] = [
    ("0", TimeInForce::Day),
    ("1", TimeInForce::Gtc),
    ("3", TimeInForce::Ioc),
    ("4", TimeInForce::Fok),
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
    New(Limit),
    Cancel(ClientId),
    Replace(ClientId, Limit),
}

#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub qty: u64,
    pub price: Price,
    pub tif: TimeInForce,
    /// False if the request is for more than a plain limit order.
    pub supported: bool,
}

impl<'a> Request<'a> {
    pub fn read(message: &'a Message, labels: Labels) -> Checked<Self> {
        let named = || client_id(message, tag::ORIG_CL_ORD_ID);
        message.check_time(tag::TRANSACT_TIME)?;
        Ok(Self {
            message,
            id: client_id(message, tag::CL_ORD_ID)?,
            symbol: message.text(tag::SYMBOL)?,
            side: side(message)?,
            action: match message.kind() {
                "D" => Action::New(limit(message)?),
                "F" => Action::Cancel(named()?),
                _ => Action::Replace(named()?, limit(message)?),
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

fn limit(m: &Message) -> Checked<Limit> {
    let is_limit = m.text(tag::ORD_TYPE)? == "2";
    let price = match is_limit || m.get(tag::PRICE).is_some() {
        true => m.read(tag::PRICE, |text| text.parse().ok())?,
        false => Price::from_nanos(0),
    };
    let code = m.get(tag::TIME_IN_FORCE).unwrap_or("0");
    let tif = TIMES_IN_FORCE.iter().find_map(|&(known, tif)| (known == code).then_some(tif));
    let plain = m.get(tag::MIN_QTY).or(m.get(tag::MAX_FLOOR)).is_none();
    Ok(Limit {
        qty: m.number::<u32>(tag::ORDER_QTY)?.into(),
        price,
        tif: tif.unwrap_or_default(),
        supported: is_limit && plain && tif.is_some(),
    })
}
