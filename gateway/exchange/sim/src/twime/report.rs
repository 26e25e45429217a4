//! Encodes execution reports, mass cancel reports and rejects.

use postern_api::{Price, Side, TimeInForce};

use super::Gateway;
use super::codes::{cancel, session};
use super::frame::stamped;
use super::wire::{self, ExecTypeEnum as ExecType, OrderStatusEnum as Status};
use super::wire::{LastLiquidityIndEnum as Liquidity, TradeTypeEnum as TradeType};
use crate::acceptor::Context;
use crate::market::{Canceller, Change, Event, Fill, Order, OrderId};
use crate::rejection::Rejection;

/// An OrderID is the market's id for the order, plus this for each time that it was replaced.
pub(super) const GENERATION: u64 = 1_000_000_000_000;
/// The nanos in one unit of CashOrderQty's mantissa.
const CASH_UNIT: i128 = 10_000_000;

/// What an ExecutionReport says, beyond the order's own state.
#[derive(Clone, Copy)]
pub(super) struct Execution {
    kind: ExecType,
    cl_ord_id: u64,
    orig_cl_ord_id: Option<u64>,
    fill: Option<Fill>,
    reason: Option<u8>,
}

impl Execution {
    pub fn new(kind: ExecType, cl_ord_id: u64, orig_cl_ord_id: Option<u64>) -> Self {
        Self { kind, cl_ord_id, orig_cl_ord_id, fill: None, reason: None }
    }

    fn status(&self, order: &Order) -> Status {
        match self.kind {
            ExecType::CANCEL => Status::CANCELED,
            ExecType::P_CANCEL => Status::P_CANCELED,
            ExecType::TRADE if order.leaves == 0 => Status::FILLED,
            ExecType::TRADE => Status::P_FILLED,
            _ => Status::NEW,
        }
    }
}

impl Gateway {
    /// The OrderID that an order has now.
    pub fn order_id(&self, id: OrderId) -> u64 {
        id.wrapping_add(self.orders.extras(id).replaces.wrapping_mul(GENERATION))
    }

    pub fn report_event(&mut self, cx: &mut Context, Event { order, change }: &Event) {
        let (cl_ord_id, orig_cl_ord_id) =
            (self.orders.cl_ord_id(order.id), self.orders.extras(order.id).orig_cl_ord_id);
        let removed = |reason| Execution {
            reason: Some(reason),
            ..Execution::new(ExecType::CANCEL, cl_ord_id, None)
        };
        let execution = match *change {
            Change::Accepted => Execution::new(ExecType::NEW, cl_ord_id, None),
            Change::Replaced => Execution::new(ExecType::REPLACE, cl_ord_id, orig_cl_ord_id),
            Change::Filled(fill) => {
                Execution { fill: Some(fill), ..Execution::new(ExecType::TRADE, cl_ord_id, None) }
            }
            Change::Cancelled(Canceller::Member) => {
                Execution::new(ExecType::CANCEL, order.request, orig_cl_ord_id)
            }
            Change::Cancelled(Canceller::Disconnect | Canceller::SelfMatch { .. }) => {
                removed(cancel::TRADING_RULES)
            }
            Change::Cancelled(Canceller::Exchange) => removed(cancel::OPERATOR),
            Change::Cancelled(Canceller::Collar(_)) => removed(cancel::PRICE_LIMIT),
            Change::Expired => removed(match order.tif {
                TimeInForce::Ioc => cancel::IMMEDIATE_OR_CANCEL,
                TimeInForce::Fok => cancel::FILL_OR_KILL,
                _ if order.attrs.unprotected => cancel::MARKET_ORDER,
                _ => cancel::SCHEDULED,
            }),
            // Already reported, since it had to come before the mass cancel's own report.
            Change::Cancelled(Canceller::MassCancel) => return,
            Change::Busted(_) | Change::Corrected { .. } | Change::Triggered => {
                unreachable!("refused beforehand")
            }
        };
        self.report(cx, order, execution);
    }

    pub fn report(&mut self, cx: &mut Context, order: &Order, execution: Execution) {
        let Execution { kind, fill, reason, .. } = execution;
        let (now, number, order_id) = (cx.now.wall, self.next_number(), self.order_id(order.id));
        let labels = self.orders.extras(order.id).labels;
        let (price, display) = (order.limit().map(Price::nanos), order.attrs.display_qty());
        let cash = price.map(|price| i128::from(price) * i128::from(order.qty) / CASH_UNIT);
        let liquidity =
            |fill: Fill| if fill.aggressor { Liquidity::REMOVED } else { Liquidity::ADD };
        let trade_type = display.map_or(TradeType::REGULAR, |_| TradeType::ICEBERG);
        let orig_order_id = (kind == ExecType::REPLACE).then(|| order_id.wrapping_sub(GENERATION));
        self.publish(cx, |body: &mut [u8]| {
            let mut m = stamped!(ExecutionReportEncoder, body, now);
            if reason.is_some() || fill.is_some_and(|fill| !fill.aggressor) {
                m = m.request_time(None);
            }
            Ok(m.msg_seq_num(number)
                .cl_ord_id(execution.cl_ord_id)
                .orig_cl_ord_id(execution.orig_cl_ord_id)
                .order_id(order_id)
                .orig_order_id(orig_order_id)
                .md_entry_id(order_id)
                .exec_type(kind)
                .ord_status(execution.status(order))
                .ord_cancel_reason(reason)
                .price(price)
                .order_qty(order.qty)
                .max_floor(display.map_or(order.qty, u64::from))
                .cash_order_qty(cash.and_then(|cash| i64::try_from(cash).ok()))
                .leaves_qty(order.leaves)
                .cxl_qty((kind == ExecType::CANCEL).then(|| order.qty - order.executed))
                .pre_matched_cum_qty(0)
                .trd_match_id(fill.map(|fill| fill.id))
                .last_px(fill.map(|fill| fill.price.nanos()))
                .last_qty(fill.map(|fill| fill.qty))
                .last_liquidity_ind(fill.map(liquidity))
                .stipulation_value(fill.map(|_| trade_type))
                .side(side(order.side))
                .ord_type(price.map_or(wire::OrdTypeEnum::MARKET, |_| wire::OrdTypeEnum::LIMIT))
                .max_price_levels(wire::SplitFlagEnum::SPLIT)
                .time_in_force(time_in_force(order.tif))
                .account_raw(&labels.account)
                .secondary_cl_ord_id_raw(&labels.secondary_id)
                .client_code_raw(&labels.client_code)
                .board_raw(&labels.board)
                .symbol_raw(&labels.symbol)
                .broker_ref_raw(&labels.broker_ref)
                .finish())
        });
    }

    pub fn report_mass_cancel(&mut self, cx: &mut Context, request: u64, count: u64) {
        let (now, number) = (cx.now.wall, self.next_number());
        self.publish(cx, |body: &mut [u8]| {
            let m = stamped!(OrderMassCancelReportEncoder, body, now).msg_seq_num(number);
            Ok(m.cl_ord_id(request).total_affected_orders(count).finish())
        });
    }

    pub fn business_reject(&mut self, cx: &mut Context, request: u64, why: &Rejection) {
        why.record_for(cx, request);
        let (now, number) = (cx.now.wall, self.next_number());
        self.publish(cx, |body: &mut [u8]| {
            let m = stamped!(BusinessMessageRejectEncoder, body, now).msg_seq_num(number);
            Ok(m.cl_ord_id(request).ord_rej_reason(why.code).finish())
        });
    }

    pub fn session_reject(&mut self, cx: &mut Context, request: u64, tag: u32, why: &Rejection) {
        why.record_for(cx, request);
        let (now, reason) =
            (cx.now.wall, u8::try_from(why.code).unwrap_or(session::UNAVAILABLE as u8));
        self.send(cx, |body: &mut [u8]| {
            Ok(wire::SessionRejectEncoder::new(body)?
                .sending_time(now)
                .cl_ord_id(request)
                .ref_tag_id(tag)
                .session_reject_reason(wire::SessionRejectReasonEnum(reason))
                .finish())
        });
    }
}

fn side(side: Side) -> wire::BuySellEnum {
    match side {
        Side::Buy => wire::BuySellEnum::BUY,
        Side::Sell => wire::BuySellEnum::SELL,
    }
}

fn time_in_force(tif: TimeInForce) -> wire::IMMCancelEnum {
    match tif {
        TimeInForce::Ioc => wire::IMMCancelEnum::IO_C,
        TimeInForce::Fok => wire::IMMCancelEnum::FO_K,
        _ => wire::IMMCancelEnum::DAY,
    }
}
