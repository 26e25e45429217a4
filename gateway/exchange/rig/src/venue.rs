//! One session of a set-up: its lines in the nodes' files and in the simulator's.

use std::net::SocketAddrV4;

use anyhow::{Result, anyhow};
use postern_venues::ilink3::Secret;
use postern_venues::{Protocol, Template};

use crate::free_port;
use crate::template::fill;

/// A session and its one instrument. Each `*_toml` is lines to put at that place in a file.
#[derive(Debug, Clone)]
pub struct Venue {
    /// Its protocol.
    pub protocol: Protocol,
    /// Its name, and its key file's.
    pub name: String,
    /// Its instrument's name and, where the protocol has them, symbol. A drop copy's is empty.
    pub instrument: String,
    /// Where the gateway connects.
    pub endpoints: Vec<String>,
    /// Where the simulator listens.
    pub listen: Vec<SocketAddrV4>,
    /// In each node's `[[session]]`.
    pub session_toml: String,
    /// In the table of its protocol.
    pub protocol_toml: String,
    /// In the simulator's `[[session]]`.
    pub sim_session_toml: String,
}

pub(crate) fn new_key() -> Result<String> {
    let mut key = [0; 32];
    getrandom::fill(&mut key).map_err(|error| anyhow!("no random numbers: {error}"))?;
    Ok(Secret::spell(&key) + "\n")
}

fn list(items: &[impl ToString]) -> String {
    toml::Value::from(items.iter().map(ToString::to_string).collect::<Vec<_>>()).to_string()
}

impl Venue {
    /// A session that is named after its protocol and trades `instrument`, with a primary and a
    /// backup on free loopback ports.
    pub fn new(protocol: Protocol, instrument: &str) -> Result<Self> {
        let listen = vec![free_port()?, free_port()?];
        Ok(Self {
            protocol,
            name: protocol.to_string(),
            instrument: instrument.into(),
            endpoints: listen.iter().map(ToString::to_string).collect(),
            listen,
            session_toml: String::new(),
            protocol_toml: protocol.profile().template.overridable.into(),
            sim_session_toml: String::new(),
        })
    }

    /// A drop copy of this session, named `drop-copy`.
    pub fn drop_copy(&self) -> Result<Self> {
        let of = format!("drop_copy_of = \"{}\"\n", self.name);
        let (name, protocol_toml, sim_session_toml) = ("drop-copy".into(), of.clone(), of);
        Ok(Self { name, protocol_toml, sim_session_toml, ..Self::new(self.protocol, "")? })
    }

    /// A key, password or SLE id.
    pub(crate) fn new_secret(&self) -> Result<String> {
        let key = new_key()?;
        let Some(length) = self.template().password_length else { return Ok(key) };
        Ok(key.chars().filter(char::is_ascii_alphanumeric).take(length).chain(['\n']).collect())
    }

    fn template(&self) -> &'static Template {
        &self.protocol.profile().template
    }

    /// Fills in one of its protocol's templates, for the set-up's session number `index`.
    fn lines(&self, template: &str, index: usize) -> String {
        let (sender, number) = (self.name.to_uppercase(), (index + 1).to_string());
        fill(template, &[("sender", &sender), ("symbol", &self.instrument), ("number", &number)])
    }

    pub(crate) fn node(&self, index: usize) -> String {
        let values = [
            ("name", &*self.name),
            ("endpoints", &list(&self.endpoints)),
            ("session", &self.session_toml),
            ("protocol", &self.lines(self.template().gateway, index)),
            ("settings", &self.protocol_toml),
        ];
        let session = fill(include_str!("../templates/session.toml"), &values);
        session + &self.instrument(include_str!("../templates/instrument.toml"), index)
    }

    pub(crate) fn sim(&self, index: usize) -> String {
        let protocol = self.lines(self.template().simulator, index);
        let values = [
            ("name", &*self.name),
            ("venue", self.protocol.as_str()),
            ("listen", &list(&self.listen)),
            ("protocol", protocol.trim_end()),
            ("session", &self.sim_session_toml),
        ];
        let session = fill(include_str!("../templates/sim-session.toml"), &values);
        session + &self.instrument(include_str!("../templates/sim-instrument.toml"), index)
    }

    fn instrument(&self, template: &str, index: usize) -> String {
        if self.instrument.is_empty() {
            return String::new();
        }
        let values = [
            ("name", &*self.name),
            ("instrument", &self.instrument),
            ("listing", &self.lines(self.template().instrument, index)),
        ];
        format!("\n{}", fill(template, &values))
    }
}
