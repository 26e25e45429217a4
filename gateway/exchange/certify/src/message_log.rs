//! The messages between gateway and exchange, read from the gateway's journal as it grows.

use std::ops::Index;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use postern_api::RequestId;
use postern_journal::Reader;
use postern_journal::disk::Directory;
use postern_node::lines::{Line, Lines};
use postern_node::{Config, DataDirectory};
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
    pub time: Timestamp,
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

    /// Fails unless the field is absent or empty, and does not quote it.
    pub fn conceals(&self, field: &str) -> Result<&Self> {
        ensure!(is_blank(&self[field]), "the journal shows the {field} of {}", self.name);
        Ok(self)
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

pub(crate) fn is_blank(value: &Value) -> bool {
    value.is_null() || value == ""
}

/// One session's messages.
#[derive(Default)]
pub(crate) struct SessionMessages {
    pub session: String,
    pub messages: Vec<Message>,
    /// How many of them are evidence already.
    pub read: usize,
    endpoint: usize,
}

/// Every message that has been read from a gateway's journal so far.
pub(crate) struct MessageLog {
    /// In the order of the configuration.
    pub sessions: Vec<SessionMessages>,
    disk: Directory,
    reader: Option<Reader<Directory>>,
    lines: Lines,
}

impl MessageLog {
    pub fn new(config: &Config) -> Result<Self> {
        let names = config.engine.sessions.iter().map(|session| session.name.to_string());
        let empty = |session| SessionMessages { session, ..SessionMessages::default() };
        Ok(Self {
            sessions: names.map(empty).collect(),
            disk: Directory::new(&DataDirectory::new(&config.data).journal()),
            reader: None,
            lines: Lines::new(config)?,
        })
    }

    /// Starts to follow the journal, or goes on. It fails until the first record is written.
    pub fn open(&mut self) -> Result<()> {
        if self.reader.is_none() {
            self.reader = Some(Reader::at(&self.disk, 1)?);
        }
        Ok(())
    }

    /// Reads the records that have been written since the last call.
    pub fn catch_up(&mut self) -> Result<()> {
        while let Some(reader) = &mut self.reader
            && let Some(record) = reader.read()?
        {
            let time = Timestamp::from_nanosecond(record.time().into())?;
            // A record ends with the sequence state that its messages led to, so that is read
            // first.
            let mut lines = self.lines.of(record, true)?;
            lines.sort_by_key(|line| line.kind != "numbers");
            for line in lines {
                let own = |it: &&mut SessionMessages| line.session.as_ref() == Some(&it.session);
                if let Some(session_messages) = self.sessions.iter_mut().find(own) {
                    session_messages.take(line, time);
                }
            }
        }
        Ok(())
    }
}

impl SessionMessages {
    fn take(&mut self, Line { kind, order, mut detail, .. }: Line, time: Timestamp) {
        let source = match (kind, detail["endpoint"].as_u64()) {
            ("sent", _) => Source::Sent,
            ("received", _) => Source::Received,
            ("numbers", Some(endpoint)) => return self.endpoint = endpoint as usize,
            _ => return,
        };
        let (name, fields) = match detail["name"].as_str() {
            Some(name) => (name.to_owned(), detail["fields"].take()),
            None => ("Undecodable".to_owned(), detail),
        };
        let (order, endpoint) = (order.map(RequestId), self.endpoint);
        self.messages.push(Message { name, fields, order, endpoint, source, time });
    }
}
