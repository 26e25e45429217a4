//! The messages between gateway and exchange, read from the gateway's journal as it grows.

use std::collections::HashMap;
use std::ops::Index;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use postern_api::RequestId;
use postern_journal::Reader;
use postern_journal::disk::Directory;
use postern_node::lines::{Line, Lines};
use postern_node::{Config, Home};
use serde_json::Value;

use crate::{Evidence, Source};

/// A decoded message. Indexing it gives a field, or null for one that is absent.
#[derive(Debug, Clone)]
pub(crate) struct Message {
    pub name: String,
    pub fields: Value,
    /// The order that it names.
    pub order: Option<RequestId>,
    /// Which endpoint had last accepted a logon, once the gateway had dealt with this message.
    pub endpoint: usize,
    source: Source,
    time: Timestamp,
}

impl Message {
    pub fn is_sent(&self) -> bool {
        self.source == Source::Sent
    }

    pub fn is_received(&self) -> bool {
        self.source == Source::Received
    }

    /// Fails unless it has this name.
    pub fn is(self, name: &str) -> Result<Self> {
        ensure!(self.name == name, "{} was {}, and not {name}", self.name, self.source.as_str());
        Ok(self)
    }

    /// Fails unless `field` has this value.
    pub fn has(&self, field: &str, wanted: impl Into<Value>) -> Result<&Self> {
        let (found, wanted) = (&self[field], wanted.into());
        ensure!(*found == wanted, "{} has {field} {found}, and not {wanted}", self.name);
        Ok(self)
    }

    /// Fails unless each of `fields` is as in `earlier`.
    pub fn echoes(&self, earlier: &Self, fields: &[&str]) -> Result<&Self> {
        fields.iter().try_fold(self, |this, &field| this.has(field, earlier[field].clone()))
    }

    pub fn number(&self, field: &str) -> Result<u64> {
        self[field].as_u64().with_context(|| format!("{} has no {field}", self.name))
    }

    pub fn evidence(&self) -> Evidence {
        let Self { time, source, name, fields, .. } = self.clone();
        Evidence { time, source, name, fields }
    }
}

impl Index<&str> for Message {
    type Output = Value;

    fn index(&self, field: &str) -> &Value {
        &self.fields[field]
    }
}

/// All that a journal has said so far.
pub(crate) struct Wire {
    pub messages: Vec<Message>,
    /// Why the gateway or the exchange rejected an order.
    pub rejections: HashMap<RequestId, Value>,
    disk: Directory,
    reader: Option<Reader<Directory>>,
    lines: Lines,
    endpoint: usize,
}

impl Wire {
    pub fn new(config: &Config) -> Result<Self> {
        Ok(Self {
            messages: Vec::new(),
            rejections: HashMap::new(),
            disk: Directory::new(&Home::new(&config.data).journal()),
            reader: None,
            lines: Lines::new(config)?,
            endpoint: 0,
        })
    }

    /// Starts to follow the journal, which must exist by now.
    pub fn open(&mut self) -> Result<()> {
        self.reader = Some(Reader::at(&self.disk, 1)?);
        Ok(())
    }

    /// Reads the records that have been written since the last call.
    pub fn catch_up(&mut self) -> Result<()> {
        while let Some(reader) = &mut self.reader
            && let Some(record) = reader.read()?
        {
            let time = Timestamp::from_nanosecond(record.time().into())?;
            // A record ends with the numbers that its messages led to.
            let lines = self.lines.of(record, true)?;
            let numbers = lines.iter().rfind(|line| line.kind == "numbers");
            if let Some(endpoint) = numbers.and_then(|line| line.detail["endpoint"].as_u64()) {
                self.endpoint = endpoint as usize;
            }
            lines.into_iter().for_each(|line| self.take(line, time));
        }
        Ok(())
    }

    fn take(&mut self, Line { kind, order, mut detail, .. }: Line, time: Timestamp) {
        let order = order.map(RequestId);
        let source = match (kind, order) {
            ("sent", _) => Source::Sent,
            ("received", _) => Source::Received,
            ("report", Some(order)) if detail["kind"] == "rejected" => {
                self.rejections.insert(order, detail["reason"].take());
                return;
            }
            _ => return,
        };
        let (name, fields) = match detail["name"].as_str() {
            Some(name) => (name.to_owned(), detail["fields"].take()),
            None => ("Undecodable".to_owned(), detail),
        };
        self.messages.push(Message { name, fields, order, endpoint: self.endpoint, source, time });
    }
}
