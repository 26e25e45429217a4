//! The list of protocols, and what each must provide.

use std::fmt;
use std::str::FromStr;

use postern_api::session::Numbers;
use postern_api::{Reason, Terms};

use crate::link::Context;
use crate::{Fault, Host, Outbound, ilink3};

/// What one protocol adds to the common life of a session.
pub(crate) trait Dialect {
    /// The length of the frame that `bytes` begin with, once enough of it is there to tell.
    fn frame_len(&self, bytes: &[u8]) -> Result<Option<usize>, Fault>;
    /// Refuses terms that the protocol cannot carry exactly.
    fn check(&self, terms: &Terms) -> Result<(), Reason>;
    /// Up to `records` journal records were lost, so `numbers` may be behind what was sent.
    fn skip_lost_tail(&self, numbers: &mut Numbers, records: u32);
    /// Starts the handshake on a new connection.
    fn log_on(&mut self, cx: &mut Context<impl Host>);
    /// Says goodbye, because of `fault` if there is one.
    fn log_out(&mut self, fault: Option<&Fault>, cx: &mut Context<impl Host>);
    /// Shows that we are alive; if the venue is `late`, asks it to do the same.
    fn heartbeat(&mut self, late: bool, cx: &mut Context<impl Host>);
    /// Takes one whole frame.
    fn handle_frame(&mut self, frame: &[u8], cx: &mut Context<impl Host>) -> Result<(), Fault>;
    /// Takes one step of recovery, and says whether there was one to take.
    fn poll(&mut self, cx: &mut Context<impl Host>) -> bool;
    /// Whether no message is known to be missing, in either direction.
    fn is_in_step(&self, numbers: &Numbers) -> bool;
    /// Sends a business message and returns its number.
    fn send(&mut self, message: Outbound, cx: &mut Context<impl Host>) -> u32;
}

/// A protocol that Postern speaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(try_from = "String")]
pub enum Protocol {
    /// CME iLink 3.
    Ilink3,
}

impl Protocol {
    /// Every protocol.
    pub const ALL: [Self; 1] = [Self::Ilink3];

    /// Its name in configurations and commands.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ilink3 => "ilink3",
        }
    }

    /// Its SBE schema, and how many bytes of a frame come before the SBE header.
    pub fn schema(self) -> (&'static str, usize) {
        match self {
            Self::Ilink3 => (include_str!("../schemas/ilink3.xml"), ilink3::frame::PREFIX),
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for Protocol {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|known| known.as_str() == name).ok_or_else(|| {
            let known = Self::ALL.map(Self::as_str).join(", ");
            format!("{name:?} is not a protocol of this release, which has: {known}")
        })
    }
}

impl TryFrom<String> for Protocol {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.parse()
    }
}

/// A session's protocol, with that protocol's settings.
#[derive(Debug, Clone)]
pub enum Settings {
    /// CME iLink 3.
    Ilink3(ilink3::Settings),
}

impl Settings {
    /// Which protocol.
    pub fn protocol(&self) -> Protocol {
        match self {
            Self::Ilink3(_) => Protocol::Ilink3,
        }
    }

    /// Who the session is to the venue. Sequence numbers belong to this, not to its name.
    pub fn login(&self) -> String {
        match self {
            Self::Ilink3(settings) => format!("{}/{}", settings.firm_id, settings.session_id),
        }
    }
}

pub(crate) enum AnyDialect {
    Ilink3(ilink3::Ilink3),
}

impl From<Settings> for AnyDialect {
    fn from(settings: Settings) -> Self {
        match settings {
            Settings::Ilink3(settings) => Self::Ilink3(ilink3::Ilink3::new(settings)),
        }
    }
}

/// Calls a [`Dialect`] method on whichever dialect it is, with no dynamic dispatch.
macro_rules! dispatch {
    ($any:expr, $($call:tt)*) => {
        match $any {
            $crate::protocols::AnyDialect::Ilink3(dialect) => dialect.$($call)*,
        }
    };
}

pub(crate) use dispatch;
