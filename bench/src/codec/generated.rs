//! The codecs that `sbe-codegen` makes. The package in `peers` shares this file.

use super::wire::{self, ManualOrdIndReq, OrderTypeReq, SideReq, TimeInForce};
use super::workload::{Codec, Order, Trade};

pub struct Generated;

impl Codec for Generated {
    const NAME: &str = "postern";

    #[inline]
    fn encode(order: &Order, buffer: &mut [u8]) -> Option<usize> {
        let message = wire::NewOrderSingle514Encoder::new(buffer)
            .ok()?
            .price(order.price)
            .order_qty(order.qty)
            .security_id(order.security_id)
            .side(side(order.buy))
            .seq_num(order.seq_num)
            .sender_id_raw(&order.sender_id)
            .cl_ord_id_raw(&order.cl_ord_id)
            .party_details_list_req_id(order.parties)
            .order_request_id(order.request_id)
            .sending_time_epoch(order.time)
            .location_raw(&order.location)
            .ord_type(OrderTypeReq::LIMIT)
            .time_in_force(TimeInForce::DAY)
            .manual_order_indicator(ManualOrdIndReq::AUTOMATED);
        Some(message.finish())
    }

    #[inline]
    fn decode(message: &[u8]) -> Option<Trade> {
        let report = wire::ExecutionReportTradeOutright525::decode(message).ok()?;
        Some(Trade {
            seq_num: report.seq_num(),
            uuid: report.uuid(),
            cl_ord_id: *report.cl_ord_id_raw(),
            price: report.last_px(),
            order_id: report.order_id(),
            request_id: report.order_request_id(),
            trade_id: report.sec_exec_id(),
            security_id: report.security_id(),
            qty: report.last_qty(),
            filled: report.cum_qty(),
            leaves: report.leaves_qty(),
            buy: report.side() == SideReq::BUY,
        })
    }
}

fn side(buy: bool) -> SideReq {
    if buy { SideReq::BUY } else { SideReq::SELL }
}

/// The report of a trade, as an exchange would send it.
pub fn write_trade(trade: &Trade) -> Vec<u8> {
    let mut buffer = vec![0; 512];
    let report = wire::ExecutionReportTradeOutright525Encoder::new(&mut buffer).and_then(|it| {
        it.seq_num(trade.seq_num)
            .uuid(trade.uuid)
            .cl_ord_id_raw(&trade.cl_ord_id)
            .last_px(trade.price)
            .order_id(trade.order_id)
            .order_request_id(trade.request_id)
            .sec_exec_id(trade.trade_id)
            .security_id(trade.security_id)
            .last_qty(trade.qty)
            .cum_qty(trade.filled)
            .leaves_qty(trade.leaves)
            .side(side(trade.buy))
            .no_fills_empty()?
            .no_order_events_empty()
    });
    let length = report.expect("the buffer holds it").finish();
    buffer.truncate(length);
    buffer
}
