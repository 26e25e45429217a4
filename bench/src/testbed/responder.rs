//! The fewest answers that a stub exchange must give, in iLink 3 and in FIX.

use std::collections::VecDeque;

use anyhow::{Context, Result, anyhow};
use postern_fix::{Version, Writer, tag};
use postern_venues::ilink3::frame;
use postern_venues::ilink3::wire::{self, EncodeError, Message};

pub trait Responder {
    /// The length of the frame that `bytes` begin with, once that can be told.
    fn length(&self, bytes: &[u8]) -> Result<Option<usize>>;
    /// Answers a frame, and says whether it was an order.
    fn answer(&mut self, frame: &[u8], wall: u64, out: &mut Vec<u8>) -> Result<bool>;
    /// Fills the oldest order that it has kept.
    fn fill(&mut self, _out: &mut Vec<u8>) -> Result<()> {
        Err(anyhow!("this exchange does not fill"))
    }
}

/// Appends an iLink 3 frame.
pub fn framed(
    out: &mut Vec<u8>,
    write: impl FnOnce(&mut [u8]) -> Result<usize, EncodeError>,
) -> Result<()> {
    let mut body = [0; 384];
    let length = write(&mut body)?;
    out.extend_from_slice(&((frame::PREFIX + length) as u16).to_le_bytes());
    out.extend_from_slice(&[0xFE, 0xCA]);
    out.extend_from_slice(&body[..length]);
    Ok(())
}

const ORDER_LEN: usize = wire::MessageHeader::LEN + wire::NewOrderSingle514::BLOCK_LENGTH as usize;

#[derive(Default)]
pub struct Ilink3 {
    uuid: u64,
    sent: u32,
    /// The orders that are yet to be filled, with their ids; if they are to be.
    pub unfilled: Option<VecDeque<(u64, [u8; ORDER_LEN])>>,
}

/// Starts a report that repeats `$order`.
macro_rules! report {
    ($this:ident, $encoder:ident, $body:ident, $order:ident, $id:expr) => {
        wire::$encoder::new($body)?
            .seq_num($this.sent)
            .uuid($this.uuid)
            .order_id($id)
            .cl_ord_id_raw($order.cl_ord_id_raw())
            .order_request_id($order.order_request_id())
            .party_details_list_req_id($order.party_details_list_req_id())
            .security_id($order.security_id())
            .side($order.side())
            .order_qty($order.order_qty())
            .price($order.price().unwrap_or(0))
            .ord_type(wire::OrderType::LIMIT)
    };
}

impl Responder for Ilink3 {
    fn length(&self, bytes: &[u8]) -> Result<Option<usize>> {
        frame::length(bytes).map_err(|fault| anyhow!("{fault}"))
    }

    fn answer(&mut self, frame: &[u8], _: u64, out: &mut Vec<u8>) -> Result<bool> {
        let bytes = &frame[frame::PREFIX..];
        match Message::decode(bytes)? {
            Message::NewOrderSingle514(order) => {
                self.sent += 1;
                let id = self.sent.into();
                framed(out, |body| {
                    Ok(report!(self, ExecutionReportNew522Encoder, body, order, id).finish())
                })?;
                if let Some(unfilled) = &mut self.unfilled {
                    unfilled.push_back((id, bytes.try_into()?));
                }
                return Ok(true);
            }
            Message::Negotiate500(m) => framed(out, |body| {
                self.uuid = m.uuid();
                self.sent = 0;
                let response = wire::NegotiationResponse501Encoder::new(body)?.uuid(m.uuid());
                Ok(response.credentials(b"")?.finish())
            }),
            Message::Establish503(m) => framed(out, |body| {
                let ack = wire::EstablishmentAck504Encoder::new(body)?.uuid(self.uuid);
                let interval = m.keep_alive_interval();
                Ok(ack.next_seq_no(self.sent + 1).keep_alive_interval(interval).finish())
            }),
            Message::Sequence506(_) => framed(out, |body| {
                let sequence = wire::Sequence506Encoder::new(body)?.uuid(self.uuid);
                Ok(sequence.next_seq_no(self.sent + 1).finish())
            }),
            other => Err(anyhow!("the exchange did not expect {other:?}")),
        }
        .map(|()| false)
    }

    fn fill(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let (id, bytes) =
            self.unfilled.as_mut().and_then(VecDeque::pop_front).context("no order is open")?;
        let order = wire::NewOrderSingle514::decode(&bytes)?;
        self.sent += 1;
        framed(out, |body| {
            Ok(report!(self, ExecutionReportTradeOutright525Encoder, body, order, id)
                .sec_exec_id(id)
                .last_px(order.price().unwrap_or(0))
                .last_qty(order.order_qty())
                .cum_qty(order.order_qty())
                .no_fills_empty()?
                .no_order_events_empty()?
                .finish())
        })
    }
}

#[derive(Default)]
pub struct Fix {
    writer: Writer,
    sent: u32,
}

impl Responder for Fix {
    fn length(&self, bytes: &[u8]) -> Result<Option<usize>> {
        postern_fix::frame::length(bytes, 4096).map_err(|_| anyhow!("a message is too long"))
    }

    fn answer(&mut self, frame: &[u8], wall: u64, out: &mut Vec<u8>) -> Result<bool> {
        let message = postern_fix::Message::parse(frame).map_err(|garbled| anyhow!(garbled.0))?;
        let (kind, repeated): (&[u8], &[u32]) = match message.kind {
            b"D" => (b"8", &[tag::CL_ORD_ID, tag::SYMBOL, tag::SIDE, tag::ORDER_QTY, tag::PRICE]),
            b"A" => (b"A", &[tag::ENCRYPT_METHOD, tag::HEART_BT_INT]),
            b"0" | b"1" => (b"0", &[tag::TEST_REQ_ID]),
            _ => return Err(anyhow!("the exchange did not expect {}", frame.escape_ascii())),
        };
        self.sent += 1;
        let writer = self.writer.begin(kind).text(tag::SENDER_COMP_ID, message.target);
        writer.text(tag::TARGET_COMP_ID, message.sender).number(tag::MSG_SEQ_NUM, self.sent);
        writer.time(tag::SENDING_TIME, wall).copy(&message, |tag| !repeated.contains(&tag));
        if kind == b"8" {
            writer.number(tag::ORDER_ID, self.sent).number(tag::EXEC_ID, self.sent);
            writer.text(tag::EXEC_TYPE, "0").text(tag::ORD_STATUS, "0").text(tag::CUM_QTY, "0");
            writer.text(tag::LEAVES_QTY, message.get(tag::ORDER_QTY).unwrap_or_default());
        }
        out.extend_from_slice(writer.finish(Version::Fix44));
        Ok(kind == b"8")
    }
}
