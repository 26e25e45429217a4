//! The list of protocols. A new one adds a folder beside `ilink3`, and a line to each item here.

use serde::Deserialize;

use crate::acceptor::Acceptor;
use crate::config::{Flaw, Misread, SessionConfig, Table};
use crate::{b3_fix, ccg_binary, ccg_connect, fix, ilink3, twime};

/// A session's protocol, with the settings that belong to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Protocol {
    /// CME's iLink 3.
    Ilink3(ilink3::Settings),
    /// MOEX's TWIME ASTS.
    Twime(twime::Settings),
    /// Euronext's CCG binary, for European cash markets.
    CcgBinary(ccg_binary::Settings),
    /// B3's EntryPoint, in FIX 4.4.
    B3Fix(b3_fix::Settings),
    /// Liffe's CCG on Connect, in FIX 4.2.
    CcgConnect(ccg_connect::Settings),
}

/// The values of `protocol` in a file.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Name {
    Ilink3,
    Twime,
    CcgBinary,
    B3Fix,
    CcgConnect,
}

impl Protocol {
    pub(crate) fn read(name: Name, table: Table) -> Result<Self, Misread> {
        match name {
            Name::Ilink3 => ilink3::Settings::read(table).map(Self::Ilink3),
            Name::Twime => twime::Settings::read(table).map(Self::Twime),
            Name::CcgBinary => ccg_binary::Settings::read(table).map(Self::CcgBinary),
            Name::B3Fix => b3_fix::Settings::read(table).map(Self::B3Fix),
            Name::CcgConnect => ccg_connect::Settings::read(table).map(Self::CcgConnect),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Flaw> {
        match self {
            Self::Ilink3(settings) => settings.validate(),
            Self::Twime(settings) => settings.validate(),
            Self::CcgBinary(settings) => settings.validate(),
            Self::B3Fix(settings) => settings.validate(),
            Self::CcgConnect(settings) => settings.validate(),
        }
    }

    /// The name of the session that this one is the drop copy of.
    pub(crate) fn drop_copy_of(&self) -> Option<&str> {
        match self {
            Self::B3Fix(settings) => settings.drop_copy_of.as_deref(),
            Self::CcgConnect(settings) => settings.drop_copy_of.as_deref(),
            _ => None,
        }
    }

    /// `sessions` are all of the exchange's, this one included.
    pub(crate) fn acceptor(&self, name: &str, sessions: &[SessionConfig]) -> Box<dyn Acceptor> {
        match self {
            Self::Ilink3(settings) => Box::new(ilink3::Gateway::new(settings.clone())),
            Self::Twime(settings) => Box::new(twime::Gateway::new(settings.clone())),
            Self::CcgBinary(settings) => {
                Box::new(ccg_binary::Gateway::new(settings.clone(), sessions))
            }
            Self::B3Fix(settings) => Box::new(fix::Gateway::new(settings.clone(), name, sessions)),
            Self::CcgConnect(settings) => {
                Box::new(fix::Gateway::new(settings.clone(), name, sessions))
            }
        }
    }
}
