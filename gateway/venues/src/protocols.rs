//! The types that hold any one protocol. They are generated from the list in `postern-api`, so a new
//! protocol changes nothing here.

use std::fmt;
use std::str::FromStr;

use postern_api::{Account, Name};

use crate::session::dialect::Dialect;
use crate::session::settings::VenueSettings;
use crate::{Encoding, Keyring, Listings, MassScope, Metering, Profile, ilink3};

/// `$d` is a dollar sign, which the inner macro needs.
macro_rules! declare {
    ($d:tt $($variant:ident $module:ident $name:literal,)*) => {
        /// A protocol that Postern speaks.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
        #[serde(try_from = "String")]
        pub enum Protocol {
            $(#[doc = $name] $variant,)*
        }

        /// A session's protocol, with that protocol's settings.
        #[derive(Debug, Clone)]
        pub enum Settings {
            $(#[doc = $name] $variant(crate::$module::Settings),)*
        }

        #[expect(clippy::large_enum_variant, reason = "a box would cost every order a cache miss")]
        pub(crate) enum AnyDialect {
            $($variant(crate::$module::$variant),)*
        }

        impl Protocol {
            /// Every protocol.
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            /// Its name in configurations and commands.
            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// Its defaults, instrument keys, encoding and `init` template.
            pub fn profile(self) -> &'static Profile {
                match self { $(Self::$variant => &crate::$module::Settings::PROFILE,)* }
            }
        }

        impl Settings {
            /// Reads the settings of `protocol` from the lines of its table.
            pub fn parse(protocol: Protocol, table: &str) -> Result<Self, toml::de::Error> {
                match protocol { $(Protocol::$variant => toml::from_str(table).map(Self::$variant),)* }
            }

            /// Which protocol.
            pub fn protocol(&self) -> Protocol {
                match self { $(Self::$variant(_) => Protocol::$variant,)* }
            }

            /// The account that the venue books an order to if that names none. It is empty if the
            /// settings do not name it. `all` are the node's sessions, one of which may register it.
            pub fn own_account<'a>(&self, all: impl Iterator<Item = &'a Self>) -> Account {
                match self {
                    $(Self::$variant(own) => {
                        let same = |it: &'a Self| if let Self::$variant(it) = it { Some(it) } else { None };
                        own.own_account(&all.filter_map(same).collect::<Vec<_>>())
                    })*
                }
            }
        }

        impl AnyDialect {
            pub fn new(settings: Settings, timeout: u64) -> Self {
                match settings { $(Settings::$variant(it) => Self::$variant(Dialect::new(it, timeout)),)* }
            }

            pub fn renew(&mut self, newer: &mut Self) {
                match (self, newer) {
                    $((Self::$variant(ours), Self::$variant(newer)) => ours.renew(newer),)*
                    _ => unreachable!("a session keeps its protocol"),
                }
            }
        }

        /// Calls a method on the contents of a `Settings` or an `AnyDialect`, whichever protocol it
        /// holds, with no dynamic dispatch.
        macro_rules! dispatch {
            ($d any:ident: $d value:expr, $d($d call:tt)*) => {
                match $d value { $($d any::$variant(it) => it.$d($d call)*,)* }
            };
        }

        pub(crate) use dispatch;
    };
}

postern_api::with_protocols!(declare, $);

impl Protocol {
    /// Its SBE schema if it has one, and how many bytes of a frame come before the SBE header.
    pub fn schema(self) -> Option<(&'static str, usize)> {
        let Encoding::Sbe { schema, prefix } = self.profile().encoding else { return None };
        Some((schema, prefix))
    }

    /// Whether its messages are FIX.
    pub fn is_fix(self) -> bool {
        matches!(self.profile().encoding, Encoding::Fix)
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

impl Settings {
    /// Who the session is to the venue. Sequence numbers belong to this, not to its name.
    pub fn login(&self) -> String {
        dispatch!(Settings: self, login())
    }

    /// The session whose reports it copies, if it is a drop copy.
    pub fn drop_copy_of(&self) -> Option<Name> {
        dispatch!(Settings: self, drop_copy_of())
    }

    /// Checks what the settings' types cannot.
    pub fn validate(&self) -> Result<(), String> {
        dispatch!(Settings: self, validate())
    }

    /// Takes the contents of the session's key file. The error does not quote them.
    pub fn set_secret(&mut self, text: &str) -> Result<(), String> {
        dispatch!(Settings: self, set_secret(text))
    }

    /// Its instruments.
    pub fn listings(&self) -> &Listings {
        dispatch!(Settings: self, listings())
    }

    /// The same, to fill in.
    pub fn listings_mut(&mut self) -> &mut Listings {
        dispatch!(Settings: self, listings_mut())
    }

    /// The scopes of the mass cancels that together cover its orders, widest first.
    pub fn cancel_scopes(&self) -> Vec<MassScope> {
        dispatch!(Settings: self, cancel_scopes())
    }

    /// The same for mass status requests.
    pub fn status_scopes(&self) -> Vec<MassScope> {
        dispatch!(Settings: self, status_scopes())
    }

    /// How its venue counts its messages.
    pub fn metering(&self) -> Metering {
        dispatch!(Settings: self, metering())
    }

    /// Its password, if the protocol can change that.
    pub fn keyring_mut(&mut self) -> Option<&mut Keyring> {
        dispatch!(Settings: self, keyring_mut())
    }

    /// Its iLink 3 settings, if that is its protocol.
    pub fn ilink3(&self) -> Option<&ilink3::Settings> {
        if let Self::Ilink3(settings) = self { Some(settings) } else { None }
    }

    /// Whether it registers party details that the orders of session `other` quote.
    pub fn registers_for(&self, other: &Self) -> bool {
        self.ilink3().zip(other.ilink3()).is_some_and(|(ours, other)| ours.registers_for(other))
    }

    /// Whether it keeps a second connection, to the venue's backup.
    pub fn connects_to_backup(&self) -> bool {
        self.ilink3().is_some_and(|settings| settings.connect_to_backup)
    }
}
