//! Encodes fills, busts and corrections: of an outright, of a spread, and of a spread's leg.
//!
//! A spread's reports and its legs' share a SecExecID, and differ in ExecID.

use arrayvec::ArrayString;

use super::envelope::{Envelope, Written, addressed, described, flag, identifier};
use super::report::{Execution, ord_type};
use super::sender::SenderFields;
use super::wire;
use crate::acceptor::DAY;
use crate::market::{Event, Fill, LegFill, Order, TradeId};

pub(super) struct Trade<'a> {
    envelope: &'a Envelope<'a>,
    order: &'a Order,
    sender: &'a SenderFields,
    fill: Fill,
    /// The leg's part in a leg's report, and otherwise the whole.
    part: LegFill,
    shape: Shape,
}

#[derive(Clone, Copy)]
enum Shape {
    Outright,
    Spread { legs: u8 },
    Leg,
}

/// Adds the fields that all six messages have.
macro_rules! traded {
    ($started:expr, $trade:ident) => {
        $started
            .cl_ord_id($trade.order.client_id.as_bytes())
            .order_id($trade.order.id)
            .security_id($trade.envelope.security_id($trade.part.instrument))
            .side($trade.part.side.into())
            .last_qty($trade.part.qty as u32)
            .last_px($trade.part.price.nanos())
            .sec_exec_id($trade.fill.id)
            .side_trade_id($trade.fill.id as u32)
            .trade_date(($trade.envelope.made / DAY) as u16)
    };
}

impl<'a> Trade<'a> {
    pub fn new(envelope: &'a Envelope<'a>, execution: &'a Execution, fill: Fill) -> Self {
        let Execution { event: Event { order, .. }, sender, leg } = execution;
        let shape = match envelope.instruments[order.instrument].legs.len() {
            _ if leg.is_some() => Shape::Leg,
            0 => Shape::Outright,
            legs => Shape::Spread { legs: legs as u8 },
        };
        let Order { instrument, side, .. } = *order;
        let part = leg.unwrap_or(LegFill { instrument, side, qty: fill.qty, price: fill.price });
        Self { envelope, order, sender, fill, part, shape }
    }

    pub fn fill(&self, body: &mut [u8]) -> Written {
        let Self { envelope, order, sender, fill, part, .. } = self;
        macro_rules! filled {
            ($started:expr) => {
                traded!($started, self)
                    .exec_id(self.exec_id('T', fill.id).as_bytes())
                    .cum_qty((order.executed * (part.qty / fill.qty)) as u32)
                    .ord_status(match order.leaves {
                        0 => wire::OrdStatusTrd::FILLED,
                        _ => wire::OrdStatusTrd::PARTIALLY_FILLED,
                    })
                    .no_fills([part], |entry, part| {
                        entry
                            .fill_px(part.price.nanos())
                            .fill_qty(part.qty as u32)
                            .fill_exec_id(b"1")
                    })?
            };
        }
        macro_rules! whole {
            ($encoder:ident) => {
                filled!(described!($encoder, body, envelope, sender, order))
                    .leaves_qty(order.leaves as u32)
                    .md_trade_entry_id(fill.id as u32)
                    .aggressor_indicator(flag(fill.aggressor))
            };
        }
        Ok(match self.shape {
            Shape::Outright => {
                whole!(ExecutionReportTradeOutright525Encoder).no_order_events_empty()?.finish()
            }
            Shape::Spread { legs } => whole!(ExecutionReportTradeSpread526Encoder)
                .total_num_securities(legs)
                .no_legs_empty()?
                .no_order_events_empty()?
                .finish(),
            Shape::Leg => {
                filled!(addressed!(ExecutionReportTradeSpreadLeg527Encoder, body, envelope, sender))
                    .ord_type(ord_type(order))
                    .no_order_events_empty()?
                    .finish()
            }
        })
    }

    /// A correction of the trade `original`, or else a bust.
    pub fn addendum(&self, body: &mut [u8], original: Option<TradeId>) -> Written {
        let Self { envelope, sender, fill, .. } = self;
        let (prefix, exec_type) = match original {
            Some(_) => ('T', wire::ExecTypTrdCxl::TRADE_CORRECTION),
            None => ('B', wire::ExecTypTrdCxl::TRADE_CANCEL),
        };
        macro_rules! addendum {
            ($encoder:ident) => {
                traded!(addressed!($encoder, body, envelope, sender), self)
                    .manual_order_indicator(sender.manual)
                    .exec_id(self.exec_id(prefix, fill.id).as_bytes())
                    .exec_ref_id(self.exec_id('T', original.unwrap_or(fill.id)).as_bytes())
                    .orig_secondary_execution_id(original)
                    .orig_side_trade_id(original.map(|id| id as u32))
                    .exec_type(exec_type)
                    .ord_status(wire::OrdStatusTrdCxl(exec_type.0))
                    .no_fills_empty()?
            };
        }
        Ok(match self.shape {
            Shape::Outright => addendum!(ExecutionReportTradeAddendumOutright548Encoder)
                .no_order_events_empty()?
                .finish(),
            Shape::Spread { legs } => addendum!(ExecutionReportTradeAddendumSpread549Encoder)
                .total_num_securities(legs)
                .no_legs_empty()?
                .no_order_events_empty()?
                .finish(),
            Shape::Leg => addendum!(ExecutionReportTradeAddendumSpreadLeg550Encoder)
                .no_order_events_empty()?
                .finish(),
        })
    }

    /// Made from the trade's id, so that an addendum can name the report that it amends.
    fn exec_id(&self, prefix: char, trade: TradeId) -> ArrayString<40> {
        let security_id = self.envelope.security_id(self.part.instrument);
        identifier(format_args!("{prefix}{trade}:{security_id}"))
    }
}
