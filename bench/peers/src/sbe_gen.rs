//! `sbe_gen`, through its encoder on a borrowed buffer and its plain struct overlay.

#[allow(warnings, clippy::all, reason = "it is generated")]
mod output {
    include!(concat!(env!("OUT_DIR"), "/sbe_gen.rs"));
}

use self::output::wire::execution_report_trade_outright525::ExecutionReportTradeOutright525 as Report;
use self::output::wire::message_header::MessageHeader;
use self::output::wire::new_order_single514::NewOrderSingle514 as Single;
use self::output::wire::types::*;
use crate::workload::{Codec, Order, Trade};
// Its own constant is 0 for this schema.
use crate::wire::SCHEMA_ID;

pub struct SbeGen;

impl Codec for SbeGen {
    const NAME: &str = "sbe_gen";

    /// Its encoder begins by zeroing the block, so fields that are zero are not set.
    #[inline]
    fn encode(order: &Order, buffer: &mut [u8]) -> Option<usize> {
        let header = MessageHeader {
            block_length: Single::BLOCK_LENGTH.into(),
            template_id: Single::TEMPLATE_ID.into(),
            schema_id: SCHEMA_ID.into(),
            version: Single::SCHEMA_VERSION.into(),
        };
        let price = |mantissa: i64| OptionalPrice { mantissa: mantissa.into() };
        let written = Single::encode_with_header_into(buffer, header, |message| {
            message
                .price(price(order.price))
                .order_qty(order.qty)
                .security_id(order.security_id)
                .side(SideReq(if order.buy { 1 } else { 2 }))
                .seq_num(order.seq_num)
                .sender_id(order.sender_id)
                .cl_ord_id(order.cl_ord_id)
                .party_details_list_req_id(order.parties)
                .order_request_id(order.request_id)
                .sending_time_epoch(order.time)
                .stop_px(price(i64::MAX))
                .location(order.location)
                .min_qty(u32::MAX.into())
                .display_qty(u32::MAX.into())
                .expire_date(u16::MAX.into())
                .ord_type(OrderTypeReq(b'2'))
                .liquidity_flag(BooleanNULL(u8::MAX))
                .managed_order(BooleanNULL(u8::MAX))
                .short_sale_type(ShortSaleType(u8::MAX))
                .discretion_price(price(i64::MAX))
                .reservation_price(price(i64::MAX));
            Ok(())
        });
        written.ok()
    }

    #[inline]
    fn decode(message: &[u8]) -> Option<Trade> {
        let (header, body) = MessageHeader::parse_prefix(message)?;
        if header.template_id != Report::TEMPLATE_ID
            || header.schema_id != SCHEMA_ID
            || header.block_length < Report::BLOCK_LENGTH
        {
            return None;
        }
        let (report, _) = Report::parse_prefix(body)?;
        Some(Trade {
            seq_num: report.seq_num.get(),
            uuid: report.uuid.get(),
            cl_ord_id: report.cl_ord_id,
            price: report.last_px.mantissa.get(),
            order_id: report.order_id.get(),
            request_id: report.order_request_id.get(),
            trade_id: report.sec_exec_id.get(),
            security_id: report.security_id.get(),
            qty: report.last_qty.get(),
            filled: report.cum_qty.get(),
            leaves: report.leaves_qty.get(),
            buy: report.side.0 == 1,
        })
    }
}
