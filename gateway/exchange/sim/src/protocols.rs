//! [`Protocol`], which is generated from the list in `postern_api::with_protocols!`.
//!
//! Each protocol in that list has a folder here, whose `Settings` implements [`ProtocolSettings`].

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::acceptor::{Acceptor, Configured, ProtocolSettings};
use crate::setting::{BadSetting, ReadError, Table};

macro_rules! protocols {
    ($($variant:ident $folder:ident $name:literal,)*) => {
        /// A session's protocol, with the settings that belong to it.
        #[derive(Debug, Clone)]
        #[non_exhaustive]
        pub enum Protocol {
            $(#[doc = concat!("`", $name, "` in a file.")] $variant(crate::$folder::Settings),)*
        }

        /// The values of `protocol` in a file.
        #[derive(Deserialize)]
        pub(crate) enum Name {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Protocol {
            pub(crate) fn read(name: Name, table: Table) -> Result<Self, ReadError> {
                match name {
                    $(Name::$variant => ProtocolSettings::read(table).map(Self::$variant),)*
                }
            }

            pub(crate) fn validate(&self) -> Result<(), BadSetting> {
                match self {
                    $(Self::$variant(settings) => settings.validate(),)*
                }
            }

            pub(crate) fn drop_copy_of(&self) -> Option<&str> {
                match self {
                    $(Self::$variant(settings) => settings.drop_copy_of(),)*
                }
            }

            /// Makes an acceptor for each of the exchange's sessions, in order.
            pub(crate) fn acceptors(sessions: &[Configured<Self>]) -> Vec<Box<dyn Acceptor>> {
                let mut by_member = BTreeMap::<_, Box<dyn Acceptor>>::new();
                $(
                    let own = sessions.iter().filter_map(|&Configured { member, name, settings }| {
                        let Self::$variant(settings) = settings else { return None };
                        Some(Configured { member, name, settings })
                    });
                    let own: Vec<_> = own.collect();
                    for (session, acceptor) in own.iter().zip(ProtocolSettings::acceptors(&own)) {
                        by_member.insert(session.member, Box::new(acceptor));
                    }
                )*
                by_member.into_values().collect()
            }
        }
    };
}

postern_api::with_protocols!(protocols);
