//! The list of protocols. A new one adds a folder beside `ilink3`, and a line to each item here.

use serde::Deserialize;

use crate::acceptor::Acceptor;
use crate::config::{Flaw, Misread, Table};
use crate::ilink3;

/// A session's protocol, with the settings that belong to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Protocol {
    /// CME's iLink 3.
    Ilink3(ilink3::Settings),
}

/// The values of `protocol` in a file.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Name {
    Ilink3,
}

impl Protocol {
    pub(crate) fn read(name: Name, table: Table) -> Result<Self, Misread> {
        match name {
            Name::Ilink3 => ilink3::Settings::read(table).map(Self::Ilink3),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Flaw> {
        match self {
            Self::Ilink3(settings) => settings.validate(),
        }
    }

    pub(crate) fn acceptor(&self) -> Box<dyn Acceptor> {
        match self {
            Self::Ilink3(settings) => Box::new(ilink3::Gateway::new(settings.clone())),
        }
    }
}
