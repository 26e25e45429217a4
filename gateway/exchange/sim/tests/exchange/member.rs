//! A member's messages, each valid until a test adjusts it, and a reader of the exchange's.

use std::sync::LazyLock;

use hmac::{Hmac, Mac};
use postern_api::Price;
use postern_sim::ilink3::wire::{
    self, EncodeError, Establish503Encoder as Establish, Negotiate500Encoder as Negotiate,
    NewOrderSingle514Encoder as NewOrder, OrderCancelReplaceRequest515Encoder as Replace,
    OrderCancelRequest516Encoder as Cancel, OrderMassActionRequest529Encoder as MassCancel,
    OrderMassStatusRequest530Encoder as MassStatus, OrderStatusRequest533Encoder as Status,
    PartyDetailsDefinitionRequest518Encoder as Definition,
};
use sbe_codegen::Schema;
use serde_json::Value;

pub const SECRET: &str = "4OHi4-Tl5ufo6err7O3u7_Dx8vP09fb3-Pn6-_z9_v8";
pub const UUID: u64 = 1_767_225_600_000_000;
pub const REGISTERED: u64 = 77;
pub const SEGMENT: u8 = 54;
pub const BUY: wire::SideReq = wire::SideReq::BUY;
pub const SELL: wire::SideReq = wire::SideReq::SELL;
/// The SecurityIDs of an instrument without the house, of one with it, and of their spread.
pub const QUIET: i32 = 1;
pub const LIQUID: i32 = 2;
pub const SPREAD: i32 = 3;

/// Something for the member to say.
pub type Script = fn(&mut Member) -> Vec<u8>;

pub fn nanos(price: &str) -> i64 {
    price.parse::<Price>().unwrap().nanos()
}

pub fn framed(write: impl FnOnce(&mut [u8]) -> Result<usize, EncodeError>) -> Vec<u8> {
    let mut body = [0; 512];
    let len = write(&mut body).unwrap();
    [&(len as u16 + 4).to_le_bytes(), &[0xFE, 0xCA], &body[..len]].concat()
}

/// Takes the whole frames out of `bytes`. Each comes as its fields, and `"id"`: its template.
pub fn take_messages(bytes: &mut Vec<u8>) -> Vec<Value> {
    static SCHEMA: LazyLock<Schema> =
        LazyLock::new(|| Schema::load("../../venues/schemas/ilink3.xml").unwrap());
    let (mut messages, mut rest) = (Vec::new(), &bytes[..]);
    while let [low, high, 0xFE, 0xCA, ..] = *rest
        && let Some(frame) = rest.split_off(..usize::from(u16::from_le_bytes([low, high])))
    {
        let (mut message, len) = SCHEMA.decode(&frame[4..]).unwrap();
        assert_eq!(len + 4, frame.len());
        message.fields.insert("id".to_owned(), message.template.into());
        messages.push(message.fields.into());
    }
    bytes.drain(..bytes.len() - rest.len());
    messages
}

fn sign(text: &str) -> [u8; 32] {
    let key: Vec<u8> = (0xE0..=0xFF).collect();
    let mac = Hmac::<sha2::Sha256>::new_from_slice(&key).unwrap();
    mac.chain_update(text).finalize().into_bytes().into()
}

pub struct Member {
    pub firm: &'static str,
    pub uuid: u64,
    /// The next SeqNum.
    pub seq: u32,
    /// The next RequestTimestamp.
    pub time: u64,
    pub keep_alive_ms: u16,
    pub party_details: u64,
}

/// Starts a business message.
macro_rules! business {
    ($encoder:ident, $body:ident, $member:ident) => {
        $encoder::new($body)?
            .seq_num($member.next_seq())
            .sender_id(b"trader")
            .location(b"US,IL")
            .party_details_list_req_id($member.party_details)
            .sending_time_epoch($member.time)
    };
}

/// Starts a message about the order `id`: by default a buy in the quiet instrument.
macro_rules! about {
    ($encoder:ident, $body:ident, $member:ident, $id:ident, $request:expr) => {
        business!($encoder, $body, $member)
            .cl_ord_id($id.to_string().as_bytes())
            .order_request_id($request)
            .security_id(QUIET)
            .side(BUY)
    };
}

impl Member {
    pub fn new(time: u64) -> Self {
        Self {
            firm: "007",
            uuid: UUID,
            seq: 1,
            time,
            keep_alive_ms: 30_000,
            party_details: REGISTERED,
        }
    }

    fn next_seq(&mut self) -> u32 {
        self.seq += 1;
        self.seq - 1
    }

    fn stamp(&mut self) -> u64 {
        self.time += 1;
        self.time - 1
    }

    pub fn negotiate_with(&mut self, adjust: impl FnOnce(Negotiate) -> Negotiate) -> Vec<u8> {
        let (time, Self { uuid, firm, .. }) = (self.stamp(), &*self);
        framed(|body| {
            let m = Negotiate::new(body)?
                .hmac_signature_raw(&sign(&format!("{time}\n{uuid}\nABC\n{firm}")))
                .access_key_id(b"access")
                .uuid(*uuid)
                .request_timestamp(time)
                .session(b"ABC")
                .firm(firm.as_bytes());
            Ok(adjust(m).credentials(&[])?.finish())
        })
    }

    pub fn establish_with(&mut self, adjust: impl FnOnce(Establish) -> Establish) -> Vec<u8> {
        let (time, Self { firm, uuid, seq, keep_alive_ms, .. }) = (self.stamp(), &*self);
        let text =
            format!("{time}\n{uuid}\nABC\n{firm}\nGateway\n1.0\nAcme\n{seq}\n{keep_alive_ms}");
        framed(|body| {
            let m = Establish::new(body)?
                .hmac_signature_raw(&sign(&text))
                .access_key_id(b"access")
                .trading_system_name(b"Gateway")
                .trading_system_version(b"1.0")
                .trading_system_vendor(b"Acme")
                .uuid(*uuid)
                .request_timestamp(time)
                .next_seq_no(*seq)
                .session(b"ABC")
                .firm(firm.as_bytes())
                .keep_alive_interval(*keep_alive_ms);
            Ok(adjust(m).credentials(&[])?.finish())
        })
    }

    pub fn negotiate(&mut self) -> Vec<u8> {
        self.negotiate_with(|m| m)
    }

    pub fn establish(&mut self) -> Vec<u8> {
        self.establish_with(|m| m)
    }

    pub fn sequence(&mut self, lapsed: bool) -> Vec<u8> {
        framed(|body| {
            let m = wire::Sequence506Encoder::new(body)?.uuid(self.uuid).next_seq_no(self.seq);
            Ok(m.keep_alive_interval_lapsed(wire::KeepAliveLapsed(lapsed.into())).finish())
        })
    }

    pub fn terminate(&mut self, code: u16) -> Vec<u8> {
        framed(|body| {
            let m = wire::Terminate507Encoder::new(body)?.uuid(self.uuid);
            Ok(m.request_timestamp(self.stamp()).error_codes(code).finish())
        })
    }

    pub fn retransmit(&mut self, last_uuid: Option<u64>, from: u32, count: u16) -> Vec<u8> {
        framed(|body| {
            let m =
                wire::RetransmitRequest508Encoder::new(body)?.uuid(self.uuid).last_uuid(last_uuid);
            Ok(m.request_timestamp(self.stamp()).from_seq_no(from).msg_count(count).finish())
        })
    }

    /// A day order to buy 10 of the quiet instrument at 20.00.
    pub fn order_with(&mut self, id: u64, adjust: impl FnOnce(NewOrder) -> NewOrder) -> Vec<u8> {
        framed(|body| {
            let m = about!(NewOrder, body, self, id, id);
            let m = m.ord_type(wire::OrderTypeReq::LIMIT).time_in_force(wire::TimeInForce::DAY);
            Ok(adjust(m.order_qty(10).price(nanos("20"))).finish())
        })
    }

    pub fn order(&mut self, id: u64) -> Vec<u8> {
        self.order_with(id, |m| m)
    }

    pub fn limit(&mut self, id: u64, side: wire::SideReq, qty: u32, price: &str) -> Vec<u8> {
        self.order_with(id, |m| m.side(side).order_qty(qty).price(nanos(price)))
    }

    pub fn replace_with(&mut self, id: u64, adjust: impl FnOnce(Replace) -> Replace) -> Vec<u8> {
        framed(|body| {
            let request = 1000 + u64::from(self.seq);
            let m = about!(Replace, body, self, id, request);
            let m =
                m.ord_type(wire::OrderTypeReq::LIMIT).ofm_override(wire::OFMOverrideReq::ENABLED);
            Ok(adjust(m.order_qty(10).price(nanos("20"))).finish())
        })
    }

    pub fn cancel_with(&mut self, id: u64, adjust: impl FnOnce(Cancel) -> Cancel) -> Vec<u8> {
        let request = 1000 + u64::from(self.seq);
        framed(|body| Ok(adjust(about!(Cancel, body, self, id, request)).finish()))
    }

    pub fn cancel(&mut self, id: u64) -> Vec<u8> {
        self.cancel_with(id, |m| m)
    }

    /// A mass cancel of the usual segment.
    pub fn mass_cancel_with(&mut self, adjust: impl FnOnce(MassCancel) -> MassCancel) -> Vec<u8> {
        framed(|body| {
            let m = business!(MassCancel, body, self).order_request_id(9);
            let m = m.mass_action_scope(wire::MassActionScope::MARKET_SEGMENT_ID);
            Ok(adjust(m.market_segment_id(SEGMENT)).finish())
        })
    }

    pub fn mass_cancel(&mut self, security_id: Option<i32>) -> Vec<u8> {
        self.mass_cancel_with(|m| match security_id {
            Some(id) => m.mass_action_scope(wire::MassActionScope::INSTRUMENT).security_id(id),
            None => m,
        })
    }

    pub fn status(&mut self, order: u64) -> Vec<u8> {
        framed(|body| {
            let m = business!(Status, body, self);
            Ok(m.ord_status_req_id(8).order_id(order).finish())
        })
    }

    /// A mass status of the usual segment.
    pub fn mass_status_with(&mut self, adjust: impl FnOnce(MassStatus) -> MassStatus) -> Vec<u8> {
        framed(|body| {
            let m = business!(MassStatus, body, self).mass_status_req_id(7);
            let m = m.mass_status_req_type(wire::MassStatusReqTyp::MARKET_SEGMENT);
            Ok(adjust(m.market_segment_id(SEGMENT)).finish())
        })
    }

    pub fn mass_status(&mut self) -> Vec<u8> {
        self.mass_status_with(|m| m)
    }

    pub fn define_with(
        &mut self,
        id: u64,
        parties: &[(u16, &str)],
        adjust: impl FnOnce(Definition) -> Definition,
    ) -> Vec<u8> {
        framed(|body| {
            let m = Definition::new(body)?
                .party_details_list_req_id(id)
                .seq_num(self.next_seq())
                .sending_time_epoch(self.time)
                .list_update_action(wire::ListUpdAct::ADD);
            Ok(adjust(m)
                .no_party_details(parties, |entry, &(role, name)| {
                    let role = wire::PartyDetailRole(role);
                    entry.party_detail_id(name.as_bytes()).party_detail_role(role)
                })?
                .no_trd_reg_publications_empty()?
                .finish())
        })
    }

    pub fn define(&mut self, id: u64, roles: &[u16]) -> Vec<u8> {
        let parties: Vec<_> = roles.iter().map(|&role| (role, "007")).collect();
        self.define_with(id, &parties, |m| m)
    }
}
