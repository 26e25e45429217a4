//! An iLink 3 business message, read by its FIX tags, and the cells that it gives by itself.

use std::collections::HashMap;
use std::sync::LazyLock;

use postern_api::Price;
use postern_venues::Protocol;
use postern_venues::ilink3::frame;
use postern_venues::ilink3::wire::{
    self, MessageHeader, OrderMassActionReport562, PartyDetailRole,
};
use sbe_codegen::Schema;
use sbe_codegen::schema::{Field, Number, Primitive, Type};

use super::row::{Row, as_text, as_timestamp, column, column_of};

/// The FIX tags that the code names.
pub mod tag {
    pub const ORD_STATUS: u32 = 39;
    pub const REF_SEQ_NUM: u32 = 45;
    pub const TRANSACT_TIME: u32 = 60;
    pub const CXL_REJ_REASON: u32 = 102;
    pub const ORD_REJ_REASON: u32 = 103;
    pub const REF_MSG_TYPE: u32 = 372;
    pub const BUSINESS_REJECT_REF_ID: u32 = 379;
    pub const BUSINESS_REJECT_REASON: u32 = 380;
    pub const MASS_STATUS_REQ_ID: u32 = 584;
    pub const MASS_ACTION_SCOPE: u32 = 1374;
    pub const MASS_ACTION_REJECT_REASON: u32 = 1376;
    pub const PARTY_DETAIL_REQUEST_STATUS: u32 = 1878;
    pub const SENDING_TIME: u32 = 5297;
    pub const POSS_RETRANS_FLAG: u32 = 9765;
}

/// A field of a message's root block.
struct Slot {
    field: Field,
    is_price: bool,
}

/// The fields of each template.
static LAYOUTS: LazyLock<HashMap<u16, Vec<Slot>>> = LazyLock::new(|| {
    let (text, _) = Protocol::Ilink3.schema().expect("iLink 3 has a schema");
    let schema = Schema::parse(text).expect("the codecs were generated from it");
    let slot = |field: &Field| Slot {
        field: field.flattened(),
        // The schema's only composites with one member on the wire are its prices.
        is_price: matches!(field.ty, Type::Composite(_)),
    };
    let messages = schema.messages.iter();
    messages.map(|message| (message.id, message.block.fields.iter().map(slot).collect())).collect()
});

impl Slot {
    fn integer(&self, block: &[u8]) -> Option<i128> {
        use Primitive::{Int8, Int16, Int32, Int64};
        let field = &self.field;
        let bytes = block.get(field.offset..field.offset + field.size())?;
        let signed = matches!(field.primitive()?, Int8 | Int16 | Int32 | Int64);
        let sign = -i128::from(signed && bytes.last() >= Some(&0x80));
        let value = bytes.iter().rfold(sign, |value, &byte| value << 8 | i128::from(byte));
        let is_null = field.null == Number::Int(value)
            || field.zero_digit_is_null && value == i128::from(b'0');
        (!(field.optional && is_null)).then_some(value)
    }

    fn cell(&self, block: &[u8]) -> Option<String> {
        let field = &self.field;
        if let Type::Array(..) = field.ty {
            return text(block.get(field.offset..field.offset + field.size())?);
        }
        let value = self.integer(block)?;
        match field.primitive()? {
            Primitive::Char => text(&[value as u8]),
            _ if !self.is_price => Some(value.to_string()),
            _ => (value != i64::MAX.into()).then(|| Price::from_nanos(value as i64).to_string()),
        }
    }
}

/// Text that is padded with NULs, unless it is empty.
fn text(padded: &[u8]) -> Option<String> {
    padded.split(|&byte| byte == 0).next().filter(|bytes| !bytes.is_empty()).map(as_text)
}

/// A business message, in either direction.
pub struct Message<'a> {
    pub template: u16,
    /// Its UUID and SeqNum, if it is from CME.
    pub number: frame::Number,
    /// All of it, from its SBE header on.
    bytes: &'a [u8],
    block: &'a [u8],
    /// Empty if the schema lacks the template.
    layout: &'static [Slot],
}

impl<'a> Message<'a> {
    /// The business messages among whole frames. One that does not fit its template is left out.
    pub fn all(mut frames: &'a [u8]) -> impl Iterator<Item = Self> {
        let frames = std::iter::from_fn(move || {
            let length = frame::length(frames).ok()??;
            frames.split_off(..length)
        });
        frames.filter_map(Self::open)
    }

    fn open(frame: &'a [u8]) -> Option<Self> {
        let (bytes, number) = frame::open(frame).ok()?;
        let header = MessageHeader::decode(bytes).ok()?;
        let template = header.template_id;
        let block = bytes[MessageHeader::LEN..].get(..header.block_length.into())?;
        let layout = LAYOUTS.get(&template).map_or(&[][..], Vec::as_slice);
        let fits = layout.is_empty() || wire::Message::decode(bytes).is_ok();
        fits.then_some(Self { template, number: number?, bytes, block, layout })
    }

    fn slot(&self, tag: u32) -> Option<&Slot> {
        self.layout.iter().find(|slot| slot.field.id == Some(tag))
    }

    /// An unsigned field's value, unless it is null or the message has no such field.
    pub fn integer(&self, tag: u32) -> Option<u64> {
        self.slot(tag)?.integer(self.block)?.try_into().ok()
    }

    /// The same of any field, as a cell.
    pub fn cell(&self, tag: u32) -> Option<String> {
        self.slot(tag)?.cell(self.block)
    }

    /// The cells that need no other message. `journalled` is the time of its record.
    pub fn row(&self, journalled: u64) -> Row {
        let mut row = Row::default();
        for slot in self.layout {
            if let Some(column) = slot.field.id.and_then(column_of)
                && let Some(cell) = slot.cell(self.block)
            {
                row.set(column, cell);
            }
        }
        let time = self.integer(tag::SENDING_TIME).unwrap_or(journalled);
        row.set(column::TIME, as_timestamp(time));
        row.set(column::TEMPLATE_ID, self.template);
        if let Some(message_type) = self.message_type() {
            row.set(column::MESSAGE_TYPE, message_type);
        }
        if let Some(reason) = self.reject_reason(&row) {
            row.set(column::REJECT_REASON, reason);
        }
        self.add_parties(&mut row);
        row
    }

    fn message_type(&self) -> Option<String> {
        let with = |name: &str, tag| Some(format!("{name}--{}", self.cell(tag)?));
        let name = match self.template {
            514 => "D",
            515 => "G",
            516 => "F",
            518 => "CX",
            519 => "CY",
            521 => "j",
            522 => "8--0",
            523 => "8--8",
            524 => "8--C",
            525..=527 | 548..=550 => return with("8", tag::ORD_STATUS),
            529 => return with("CA", tag::MASS_ACTION_SCOPE),
            530 => "AF",
            531 => "8--5",
            // This is its ExecType. Its OrdStatus would make it look like an event of the order.
            532 => "8--I",
            533 => "H",
            534 => "8--4",
            535 => "9--1",
            536 => "9--2",
            562 => return with("BZ", tag::MASS_ACTION_SCOPE),
            564 => "8--6",
            565 => "8--E",
            _ => return None,
        };
        Some(name.into())
    }

    fn reject_reason(&self, row: &Row) -> Option<String> {
        let text = || row.get(column::TEXT).map(String::from);
        let (code, detail) = match self.template {
            521 => (tag::BUSINESS_REJECT_REASON, self.cell(tag::BUSINESS_REJECT_REF_ID)),
            523 => (tag::ORD_REJ_REASON, text()),
            535 | 536 => (tag::CXL_REJ_REASON, text()),
            562 => (tag::MASS_ACTION_REJECT_REASON, None),
            _ => return None,
        };
        let code = self.cell(code)?;
        Some(detail.map_or_else(|| code.clone(), |detail| format!("{code}--{detail}")))
    }

    fn add_parties(&self, row: &mut Row) {
        let mut add = |role, id: &[u8]| {
            let column = match role {
                PartyDetailRole::OPERATOR => column::OPERATOR,
                PartyDetailRole::EXECUTING_FIRM => column::EXECUTING_FIRM,
                PartyDetailRole::CUSTOMER_ACCOUNT => column::ACCOUNT,
                PartyDetailRole::TAKE_UP_FIRM => column::TAKE_UP_FIRM,
                PartyDetailRole::TAKE_UP_ACCOUNT => column::TAKE_UP_ACCOUNT,
                _ => return,
            };
            row.set(column, as_text(id));
        };
        match wire::Message::decode(self.bytes) {
            Ok(wire::Message::PartyDetailsDefinitionRequest518(m)) => {
                let parties = m.no_party_details().into_iter().flatten();
                parties.for_each(|it| add(it.party_detail_role(), it.party_detail_id()));
            }
            Ok(wire::Message::PartyDetailsDefinitionRequestAck519(m)) => {
                let parties = m.no_party_details().into_iter().flatten();
                parties.for_each(|it| add(it.party_detail_role(), it.party_detail_id()));
            }
            _ => {}
        }
    }

    /// The ids and the cancelled quantity of each order that a mass action report lists.
    pub fn affected_orders(&self) -> Vec<Row> {
        let Ok(report) = OrderMassActionReport562::decode(self.bytes) else { return Vec::new() };
        let orders = report.no_affected_orders().into_iter().flatten().map(|order| {
            let mut row = Row::default();
            row.set(column::ORDER_ID, order.affected_order_id());
            row.set(column::CL_ORD_ID, as_text(order.orig_ci_ord_id()));
            row.set(column::QUANTITY, order.cxl_quantity());
            row
        });
        orders.collect()
    }
}
