//! `ironsbe-codegen`.
//!
//! It takes this schema's enums, and its `Price`, for 64-bit integers. Fields are therefore written
//! in the order of their offsets, so that each covers the excess of the one before.

#[allow(warnings, clippy::all, reason = "it is generated")]
mod wire {
    include!(concat!(env!("OUT_DIR"), "/ironsbe.rs"));
}

use ironsbe_core::header::MessageHeader;

use self::wire::ExecutionReportTradeOutright525Decoder as Report;
use crate::workload::{Codec, Order, Trade};

pub struct IronSbe;

impl Codec for IronSbe {
    const NAME: &str = "ironsbe-codegen";

    #[inline]
    fn encode(order: &Order, buffer: &mut [u8]) -> Option<usize> {
        let mut message = wire::NewOrderSingle514Encoder::wrap(buffer, 0).ok()?;
        message.set_price().set_mantissa(order.price);
        message
            .set_order_qty(order.qty)
            .set_security_id(order.security_id)
            .set_side(if order.buy { 1 } else { 2 })
            .set_seq_num(order.seq_num)
            .set_sender_id(&order.sender_id)
            .set_cl_ord_id(&order.cl_ord_id)
            .set_party_details_list_req_id(order.parties)
            .set_order_request_id(order.request_id)
            .set_sending_time_epoch(order.time);
        message.set_stop_px().set_mantissa(i64::MAX);
        message
            .set_location(&order.location)
            .set_min_qty(u32::MAX)
            .set_display_qty(u32::MAX)
            .set_expire_date(u16::MAX)
            // This one write sets all eight fields of one byte.
            .set_ord_type(u64::from_le_bytes([b'2', 0, 0, 0, 0, 0xFF, 0xFF, 0xFF]));
        message.set_discretion_price().set_mantissa(i64::MAX);
        message.set_reservation_price().set_mantissa(i64::MAX);
        Some(message.finish())
    }

    #[inline]
    fn decode(message: &[u8]) -> Option<Trade> {
        // Its own `decode` counts a constant as a byte of the block, and so refuses every report.
        const HEADER: usize = MessageHeader::ENCODED_LENGTH;
        let message = message.get(..HEADER + usize::from(Report::BLOCK_LENGTH))?;
        let MessageHeader { block_length, template_id, schema_id, version } =
            MessageHeader::wrap(message, 0);
        if (template_id, schema_id) != (Report::TEMPLATE_ID, wire::SCHEMA_ID)
            || block_length < Report::BLOCK_LENGTH
        {
            return None;
        }
        let report = Report::wrap(message, HEADER, version);
        Some(Trade {
            seq_num: report.seq_num(),
            uuid: report.uuid(),
            cl_ord_id: report.cl_ord_id().try_into().ok()?,
            price: report.last_px() as i64,
            order_id: report.order_id(),
            request_id: report.order_request_id(),
            trade_id: report.sec_exec_id(),
            security_id: report.security_id(),
            qty: report.last_qty(),
            filled: report.cum_qty(),
            leaves: report.leaves_qty(),
            buy: report.side() as u8 == 1,
        })
    }
}
