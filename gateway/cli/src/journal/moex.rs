//! TWIME messages in the JSON of MOEX's own logs, which is how its certification wants ours.
//!
//! That form hides nothing of the wire: a null is its raw number, and text keeps its padding.

use std::collections::HashMap;

use anyhow::{Context, Result};
use postern_api::session::SessionId;
use postern_api::{Name, Place};
use postern_journal::{Fact, Record, Replay};
use postern_node::Config;
use postern_node::lines::Line;
use postern_venues::Protocol;
use postern_venues::twime::wire;
use sbe_codegen::Schema;
use sbe_codegen::schema::{Constant, Field, Number, Primitive, Type};
use serde_json::{Map, Value, json};

use crate::Usage;

/// The tags of Password and NewPassword.
const SECRET_TAGS: [u32; 2] = [554, 925];
const MASK: &str = "********";
/// The messages that a setting ends with a byte which the schema lacks.
const WITH_COMPLIANCE_ID: [u16; 2] =
    [wire::NewOrderSingle::TEMPLATE_ID, wire::OrderReplaceRequest::TEMPLATE_ID];

/// Turns TWIME messages into MOEX's log entries. It must be given every record, in order.
pub struct MoexLog {
    schema: Schema,
    logins: HashMap<SessionId, Login>,
}

#[derive(Default)]
struct Login {
    session: Name,
    user: Name,
    /// MOEX's number for a connection is never sent to us. Ours is the SendingTime of its
    /// Establish, or 0 if the journal no longer has that.
    connection: u64,
}

impl Replay for MoexLog {
    fn apply(&mut self, _: Place, fact: &Fact) {
        match *fact {
            Fact::Session { session, name, protocol, login } => {
                // Its name may once have been another session's.
                self.logins.retain(|&id, known| id == session || known.session != name);
                if protocol.to_string() == Protocol::Twime.as_str() {
                    let known = self.logins.entry(session).or_default();
                    known.session = name;
                    known.user = login;
                }
            }
            Fact::Sent(session, frame) => {
                if let Some(known) = self.logins.get_mut(&session)
                    && let Ok(establish) = wire::Establish::decode(frame)
                {
                    known.connection = establish.sending_time().unwrap_or(0);
                }
            }
            _ => {}
        }
    }
}

impl MoexLog {
    pub fn new(config: &Config) -> Result<Self> {
        let mut protocols = config.engine.sessions.iter().map(|it| it.settings.protocol());
        if !protocols.any(|protocol| protocol == Protocol::Twime) {
            return Err(Usage("--moex is for TWIME sessions, and the node has none".into()).into());
        }
        Self::empty()
    }

    fn empty() -> Result<Self> {
        let (text, _) = Protocol::Twime.schema().context("TWIME has no schema")?;
        Ok(Self { schema: Schema::parse(text)?, logins: HashMap::new() })
    }

    pub fn follow(&mut self, record: Record) -> Result<()> {
        let mut facts = record.facts();
        Ok(facts.try_for_each(|fact| fact.map(|fact| self.apply(record.place(), &fact)))?)
    }

    /// The entry for a line of the last record, if that is a TWIME message.
    pub fn entry(&self, line: &Line) -> Option<Value> {
        // The exchange names directions from its own side.
        let direction = match line.kind {
            "sent" => "IN_SBE_MSG",
            "received" => "OUT_SBE_MSG",
            _ => return None,
        };
        let name = line.session.as_ref()?;
        let login = self.logins.values().find(|known| known.session.to_string() == *name)?;
        Some(json!({
            "LogHeader": {
                "Type": [direction],
                "Size": line.frame.len(),
                "session": login.connection,
                "userid": login.user,
            },
            "MessageHeader": members(&self.schema.header.composite.members, &line.frame),
            "Data": self.data(&line.frame)?,
        }))
    }

    fn data(&self, frame: &[u8]) -> Option<Map<String, Value>> {
        let header = wire::MessageHeader::decode(frame).ok()?;
        let (template, block) = (header.template_id, &frame[wire::MessageHeader::LEN..]);
        let message = self.schema.message(template).filter(|_| header.schema_id == self.schema.id);
        let name = message.map_or("Unknown", |message| &message.block.about.name);
        let mut data = Map::new();
        data.insert("Name".into(), name.into());
        data.insert("sbeTemplateID".into(), template.into());
        if let Some(message) = message {
            data.extend(members(&message.block.fields, block));
            if let Some(byte @ [_]) = block.get(message.block.length..)
                && WITH_COMPLIANCE_ID.contains(&template)
            {
                data.insert("ComplianceID".into(), text(byte));
            }
        }
        Some(data)
    }
}

/// Those of `fields` that lie within `block`.
fn members(fields: &[Field], block: &[u8]) -> Map<String, Value> {
    let member = |field: &Field| {
        let bytes = block.get(field.offset..field.offset + field.size())?;
        Some((field.about.name.clone(), value(field, bytes)))
    };
    fields.iter().filter_map(member).collect()
}

fn value(field: &Field, bytes: &[u8]) -> Value {
    match &field.ty {
        _ if field.id.is_some_and(|tag| SECRET_TAGS.contains(&tag)) => MASK.into(),
        Type::Scalar(Primitive::Char) | Type::Array(..) => text(bytes),
        Type::Scalar(of) => json!(integer(*of, bytes)),
        Type::Set(choices) => json!(integer(choices.primitive, bytes)),
        Type::Enum(choices) => {
            let code = integer(choices.primitive, bytes);
            let blank = choices.primitive == Primitive::Char && bytes == b" ";
            match choices.values.iter().find(|(_, known)| *known == code) {
                Some((about, _)) => about.name.as_str().into(),
                None if blank || field.null == Number::Int(code) => "NULL_VALUE".into(),
                None => json!(code),
            }
        }
        Type::Composite(composite) => members(&composite.members, bytes).into(),
        Type::Constant(Constant::Scalar(_, Number::Int(number))) => json!(number),
        Type::Constant(constant) => constant.to_string().into(),
    }
}

fn text(bytes: &[u8]) -> Value {
    bytes.iter().copied().map(char::from).collect::<String>().into()
}

/// TWIME is little-endian.
fn integer(of: Primitive, bytes: &[u8]) -> i128 {
    use Primitive::{Int8, Int16, Int32, Int64};
    let negative = matches!(of, Int8 | Int16 | Int32 | Int64) && bytes.last() >= Some(&0x80);
    bytes.iter().rfold(-i128::from(negative), |number, &byte| number << 8 | i128::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn data(template: u16, block: &[u8]) -> Value {
        let header = [block.len() as u16, template, wire::SCHEMA_ID, 0].map(u16::to_le_bytes);
        MoexLog::empty().unwrap().data(&[header.as_flattened(), block].concat()).unwrap().into()
    }

    #[test]
    fn what_the_schema_lacks_is_shown_as_far_as_it_can_be() {
        assert_eq!(data(99, &[1; 4]), json!({ "Name": "Unknown", "sbeTemplateID": 99 }));
        let cut = json!({ "Name": "Terminate", "sbeTemplateID": 4, "SendingTime": 0 });
        assert_eq!(data(4, &[0; 8]), cut);
        assert_eq!(data(4, &[77; 9])["TerminationCode"], 77);
    }

    #[test]
    fn a_negative_price_keeps_its_sign_and_a_space_is_a_null() {
        let mut block = [b' '; 240];
        block[80..88].copy_from_slice(&(-5_i64).to_le_bytes());
        let report = data(17, &block);
        assert_eq!(report["Price"], json!({ "mantissa": -5, "exponent": -9 }));
        assert_eq!(report["TradeThruTime"], "NULL_VALUE");
    }
}
