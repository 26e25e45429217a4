//! What a session has to tell an operator. These are plain values, since the trading thread does
//! not format.

use std::fmt;
use std::net::SocketAddrV4;

use postern_api::{Name, Text};

/// Why a connection or a request failed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    /// The cause, in our words.
    pub what: &'static str,
    /// The number that came with it.
    pub code: Option<u32>,
    /// The venue's words.
    pub text: Text,
}

impl Fault {
    /// A fault that we found ourselves.
    pub fn new(what: &'static str) -> Self {
        Self { what, code: None, text: Text::default() }
    }

    /// A fault that came with a text.
    pub fn quoted(what: &'static str, text: &[u8]) -> Self {
        Self { what, code: None, text: Text::new(text) }
    }

    /// A fault that came with a code and perhaps a text.
    pub fn coded(what: &'static str, code: impl Into<u32>, text: &[u8]) -> Self {
        Self { what, code: Some(code.into()), text: Text::new(text) }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.code, self.text.bytes()) {
            (None, []) => f.write_str(self.what),
            (None, _) => write!(f, "{}: {}", self.what, self.text),
            (Some(code), []) => write!(f, "{} (code {code})", self.what),
            (Some(code), _) => write!(f, "{} (code {code}: {})", self.what, self.text),
        }
    }
}

/// A line for the log.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Notice {
    /// The venue accepted a logon at this address.
    LoggedOn(SocketAddrV4),
    /// Nothing is in doubt any more.
    Ready,
    /// The session ended in good order.
    LoggedOut,
    /// The connection to this address failed, and there will be another attempt.
    Failed(SocketAddrV4, Fault),
    /// The connection to this address failed, and only an operator will try again.
    Halted(SocketAddrV4, Fault),
    /// Missed messages were asked for: the first one's number, and how many.
    Fetching(u32, u32),
    /// Every order is being checked against the venue's.
    Reconciling,
    /// The venue has made an instrument available, or unavailable.
    Available(Name, bool),
    /// A change of password has ended; with `false`, the old one stands.
    Password(bool),
    /// The connection to the backup at this address is established, or has failed.
    Backup(SocketAddrV4, Option<Fault>),
    /// The venue has registered so many definitions of party details.
    Registered(usize),
    /// The session's key expires in so many days.
    KeyExpires(u32),
    /// Something went wrong that does not end the connection.
    Trouble(Fault),
}

impl Notice {
    /// Whether an operator should look at it.
    pub fn is_warning(&self) -> bool {
        matches!(
            self,
            Self::Failed(..)
                | Self::Halted(..)
                | Self::Backup(_, Some(_))
                | Self::KeyExpires(_)
                | Self::Trouble(_)
                | Self::Password(false)
                | Self::Available(_, false)
        )
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LoggedOn(at) => write!(f, "logged on at {at}"),
            Self::Ready => f.write_str("ready"),
            Self::LoggedOut => f.write_str("logged out"),
            Self::Failed(at, fault) => write!(f, "{at}: {fault}; will try again"),
            Self::Halted(at, fault) => {
                write!(f, "{at}: {fault}; halted until `postern session logon`")
            }
            Self::Fetching(from, count) => {
                write!(f, "fetching {count} missed messages from {from}")
            }
            Self::Reconciling => f.write_str("checking every order against the venue's"),
            Self::Available(name, true) => write!(f, "{name} is available again"),
            Self::Available(name, false) => write!(f, "{name} is unavailable"),
            Self::Password(true) => f.write_str("the password is changed"),
            Self::Password(false) => f.write_str("the password was not changed"),
            Self::Backup(at, None) => write!(f, "connected to the backup at {at}"),
            Self::Backup(at, Some(fault)) => write!(f, "backup {at}: {fault}; will try again"),
            Self::Registered(count) => write!(f, "{count} party details are registered"),
            Self::KeyExpires(days) => {
                write!(f, "its key expires in {days} days; get a new one from the venue")
            }
            Self::Trouble(fault) => fault.fmt(f),
        }
    }
}
