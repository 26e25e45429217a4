//! The same fields, copied by hand at fixed offsets after one check of the length.

use super::workload::{Buffer, Codec, Order, Trade};

/// Block length, template, schema and version.
const ORDER_HEADER: [u16; 4] = [132, 514, 8, 9];
const TRADE_HEADER: [u16; 4] = [293, 525, 8, 9];

pub struct ByHand;

impl Codec for ByHand {
    const NAME: &str = "hand-written";

    #[inline]
    fn encode(order: &Order, buffer: &mut [u8]) -> Option<usize> {
        let message: &mut Buffer = buffer.first_chunk_mut()?;
        let (header, block) = message.split_at_mut(8);
        header.copy_from_slice(ORDER_HEADER.map(u16::to_le_bytes).as_flattened());
        let null_price = i64::MAX.to_le_bytes();
        put(block, 0, order.price.to_le_bytes());
        put(block, 8, order.qty.to_le_bytes());
        put(block, 12, order.security_id.to_le_bytes());
        put(block, 16, [if order.buy { 1 } else { 2 }]);
        put(block, 17, order.seq_num.to_le_bytes());
        put(block, 21, order.sender_id);
        put(block, 41, order.cl_ord_id);
        put(block, 61, order.parties.to_le_bytes());
        put(block, 69, order.request_id.to_le_bytes());
        put(block, 77, order.time.to_le_bytes());
        put(block, 85, null_price);
        put(block, 93, order.location);
        // No minimum, display quantity or expiry.
        put(block, 98, [0xFF; 10]);
        // Limit, day, automated, no instructions or mode, and three null flags.
        put(block, 108, [b'2', 0, 0, 0, 0, 0xFF, 0xFF, 0xFF]);
        put(block, 116, null_price);
        put(block, 124, null_price);
        Some(message.len())
    }

    #[inline]
    fn decode(message: &[u8]) -> Option<Trade> {
        let message: &[u8; 8 + TRADE_HEADER[0] as usize] = message.first_chunk()?;
        let (header, block) = message.split_at(8);
        let [length, template, schema] = [0, 2, 4].map(|at| u16::from_le_bytes(get(header, at)));
        if length < TRADE_HEADER[0] || [template, schema] != TRADE_HEADER[1..3] {
            return None;
        }
        Some(Trade {
            seq_num: u32::from_le_bytes(get(block, 0)),
            uuid: u64::from_le_bytes(get(block, 4)),
            cl_ord_id: get(block, 72),
            price: i64::from_le_bytes(get(block, 100)),
            order_id: u64::from_le_bytes(get(block, 108)),
            request_id: u64::from_le_bytes(get(block, 148)),
            trade_id: u64::from_le_bytes(get(block, 156)),
            security_id: i32::from_le_bytes(get(block, 185)),
            qty: u32::from_le_bytes(get(block, 193)),
            filled: u32::from_le_bytes(get(block, 197)),
            leaves: u32::from_le_bytes(get(block, 213)),
            buy: block[223] == 1,
        })
    }
}

#[inline(always)]
fn put<const N: usize>(block: &mut [u8], at: usize, bytes: [u8; N]) {
    block[at..at + N].copy_from_slice(&bytes);
}

#[inline(always)]
fn get<const N: usize>(block: &[u8], at: usize) -> [u8; N] {
    block[at..at + N].try_into().expect("the slice has that length")
}
