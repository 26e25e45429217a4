//! `ergo-sbe`, through its checked constructors.

#[allow(warnings, clippy::all, reason = "it is generated")]
mod wire {
    include!(concat!(env!("OUT_DIR"), "/ergo.rs"));
}

use self::wire::*;
use crate::workload::{Buffer, Codec, Order, Trade};

/// Where ExecutionMode is. Its null is the byte 0, which this generator takes for the digit.
const EXECUTION_MODE: usize = 8 + 112;

pub struct Ergo;

impl Codec for Ergo {
    const NAME: &str = "ergo-sbe";

    #[inline]
    fn encode(order: &Order, buffer: &mut [u8]) -> Option<usize> {
        NewOrderSingle514Encoder::try_wrap_and_apply_header(buffer, 0)
            .ok()?
            .price(OptionalPrice::new(order.price))
            .order_qty(order.qty)
            .security_id(order.security_id)
            .side(if order.buy { SideReq::Buy } else { SideReq::Sell })
            .seq_num(order.seq_num)
            .sender_id(order.sender_id)
            .cl_ord_id(order.cl_ord_id)
            .party_details_list_req_id(order.parties)
            .order_request_id(order.request_id)
            .sending_time_epoch(order.time)
            .stop_px(OptionalPrice::new(i64::MAX))
            .location(order.location)
            .min_qty(u32::MAX)
            .display_qty(u32::MAX)
            .expire_date(u16::MAX)
            .ord_type(OrderTypeReq::Limit)
            .time_in_force(TimeInForce::Day)
            .manual_order_indicator(ManualOrdIndReq::Automated)
            .exec_inst(ExecInst(0))
            .liquidity_flag(BooleanNULL::NullVal)
            .managed_order(BooleanNULL::NullVal)
            .short_sale_type(ShortSaleType::NullVal)
            .discretion_price(OptionalPrice::new(i64::MAX))
            .reservation_price(OptionalPrice::new(i64::MAX));
        buffer[EXECUTION_MODE] = 0;
        Some(size_of::<Buffer>())
    }

    #[inline]
    fn decode(message: &[u8]) -> Option<Trade> {
        let report = ExecutionReportTradeOutright525Decoder::try_decode(message, 0).ok()?;
        Some(Trade {
            seq_num: report.seq_num(),
            uuid: report.uuid(),
            cl_ord_id: report.cl_ord_id(),
            price: report.last_px().mantissa(),
            order_id: report.order_id(),
            request_id: report.order_request_id(),
            trade_id: report.sec_exec_id(),
            security_id: report.security_id(),
            qty: report.last_qty(),
            filled: report.cum_qty(),
            leaves: report.leaves_qty(),
            buy: report.raw_side() == 1,
        })
    }
}
