//! One session of a set-up: its lines in the nodes' files and in the simulator's.

use std::net::SocketAddrV4;

use anyhow::{Result, anyhow};
use postern_venues::Protocol;
use postern_venues::ilink3::Secret;

use crate::free_port;
use crate::setup::fill;

/// A session and its one instrument. Each `*_toml` is lines to put at that place in a file.
#[derive(Debug, Clone)]
pub struct Venue {
    /// Its protocol.
    pub protocol: Protocol,
    /// Its name, and its key file's.
    pub name: String,
    /// Its instrument's name and, where the protocol has them, symbol. A drop copy's is empty.
    pub instrument: String,
    /// Where the gateway dials.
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
        let parties = if protocol == Protocol::Ilink3 { "parties = { id = 1001 }" } else { "" };
        Ok(Self {
            protocol,
            name: protocol.to_string(),
            instrument: instrument.into(),
            endpoints: listen.iter().map(ToString::to_string).collect(),
            listen,
            session_toml: String::new(),
            protocol_toml: parties.into(),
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
        let word = |length| key.chars().filter(char::is_ascii_alphanumeric).take(length);
        Ok(match self.protocol {
            Protocol::Ilink3 => key.clone(),
            Protocol::Twime => word(8).chain(['\n']).collect(),
            _ => word(11).chain(['\n']).collect(),
        })
    }

    /// How both sides name the instrument of the set-up's session number `index`.
    fn listing(&self, index: usize) -> String {
        let symbol = &self.instrument;
        match self.protocol {
            Protocol::Ilink3 => format!("security_id = {}", index + 1),
            Protocol::Twime => format!("symbol = \"{symbol}\"\nmarket = \"TQBR\""),
            Protocol::CcgBinary => {
                format!("symbol = \"{symbol}\"\nmarket = \"XPAR\"\ncurrency = \"EUR\"")
            }
            Protocol::CcgConnect | Protocol::B3Fix => format!("symbol = \"{symbol}\""),
        }
    }

    /// A FIX session's SenderCompID.
    fn sender(&self) -> String {
        self.name.to_uppercase()
    }

    pub(crate) fn node(&self, index: usize) -> String {
        let protocol = match self.protocol {
            Protocol::Ilink3 => include_str!("../templates/ilink3.toml"),
            Protocol::Twime => include_str!("../templates/twime.toml"),
            Protocol::CcgBinary => include_str!("../templates/ccg-binary.toml"),
            Protocol::CcgConnect => include_str!("../templates/ccg-connect.toml"),
            Protocol::B3Fix => include_str!("../templates/b3-fix.toml"),
        };
        let values = [
            ("name", &*self.name),
            ("endpoints", &list(&self.endpoints)),
            ("session", &self.session_toml),
            ("protocol", &fill(protocol, &[("sender", &self.sender())])),
            ("settings", &self.protocol_toml),
        ];
        let session = fill(include_str!("../templates/session.toml"), &values);
        session + &self.instrument(include_str!("../templates/instrument.toml"), index)
    }

    pub(crate) fn sim(&self, index: usize) -> String {
        const KEEPS: &str =
            "# Its day orders outlive its connection, unless:\n# cancel_on_disconnect = true";
        let comp_ids = |target| {
            format!("sender_comp_id = \"{}\"\ntarget_comp_id = \"{target}\"", self.sender())
        };
        let protocol = match self.protocol {
            Protocol::Ilink3 => format!(
                "access_key_id = \"DEMOACCESSKEY\"\nsession_id = \"ABC\"\nfirm_id = \"007\"\n\
                 party_details_ids = [1001]\n{KEEPS}"
            ),
            Protocol::Twime => format!("username = \"MD0000000001\"\n{KEEPS}"),
            Protocol::CcgBinary => format!("members = [\"DEMOMEMBER\"]\n{KEEPS}"),
            Protocol::CcgConnect => comp_ids("LIFFE"),
            Protocol::B3Fix => comp_ids("B3"),
        };
        let values = [
            ("name", &*self.name),
            ("venue", self.protocol.as_str()),
            ("listen", &list(&self.listen)),
            ("protocol", &protocol),
            ("session", &self.sim_session_toml),
        ];
        let session = fill(include_str!("../templates/sim-session.toml"), &values);
        session + &self.instrument(include_str!("../templates/sim-instrument.toml"), index)
    }

    fn instrument(&self, template: &str, index: usize) -> String {
        let values = [
            ("name", &*self.name),
            ("instrument", &self.instrument),
            ("listing", &self.listing(index)),
        ];
        if self.instrument.is_empty() {
            String::new()
        } else {
            format!("\n{}", fill(template, &values))
        }
    }
}
