//! The list of protocols. A new one adds a folder beside this file, and a line to each item here.

use std::fmt;
use std::str::FromStr;

use postern_api::{Account, Name};

use crate::dialect::Dialect;
use crate::echoed;

use crate::fix::Fix;
use crate::{
    Keyring, Listings, MassScope, Metering, b3_fix, ccg_binary, ccg_connect, fix, ilink3, twime,
};

/// A protocol that Postern speaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(try_from = "String")]
pub enum Protocol {
    /// CME iLink 3.
    Ilink3,
    /// MOEX TWIME ASTS.
    Twime,
    /// Euronext CCG binary, for European cash markets.
    CcgBinary,
    /// Liffe's CCG on Connect, which is FIX 4.2.
    CcgConnect,
    /// B3's EntryPoint, which is FIX 4.4.
    B3Fix,
}

impl Protocol {
    /// Every protocol.
    pub const ALL: [Self; 5] =
        [Self::Ilink3, Self::Twime, Self::CcgBinary, Self::CcgConnect, Self::B3Fix];

    /// Its name in configurations and commands.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ilink3 => "ilink3",
            Self::Twime => "twime",
            Self::CcgBinary => "ccg-binary",
            Self::CcgConnect => "ccg-connect",
            Self::B3Fix => "b3-fix",
        }
    }

    /// Its SBE schema if it has one, and how many bytes of a frame come before the SBE header.
    pub fn schema(self) -> Option<(&'static str, usize)> {
        match self {
            Self::Ilink3 => Some((include_str!("../schemas/ilink3.xml"), ilink3::frame::PREFIX)),
            Self::Twime => Some((include_str!("../schemas/twime.xml"), 0)),
            Self::CcgBinary | Self::CcgConnect | Self::B3Fix => None,
        }
    }

    /// Whether its messages are FIX.
    pub fn is_fix(self) -> bool {
        matches!(self, Self::CcgConnect | Self::B3Fix)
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
    /// MOEX TWIME ASTS.
    Twime(twime::Settings),
    /// Euronext CCG binary.
    CcgBinary(ccg_binary::Settings),
    /// Liffe's CCG on Connect.
    CcgConnect(ccg_connect::Settings),
    /// B3's EntryPoint.
    B3Fix(b3_fix::Settings),
}

impl Settings {
    /// Which protocol.
    pub fn protocol(&self) -> Protocol {
        match self {
            Self::Ilink3(_) => Protocol::Ilink3,
            Self::Twime(_) => Protocol::Twime,
            Self::CcgBinary(_) => Protocol::CcgBinary,
            Self::CcgConnect(_) => Protocol::CcgConnect,
            Self::B3Fix(_) => Protocol::B3Fix,
        }
    }

    /// Who the session is to the venue. Sequence numbers belong to this, not to its name.
    pub fn login(&self) -> String {
        match self {
            Self::Ilink3(settings) => format!("{}/{}", settings.firm_id, settings.session_id),
            Self::Twime(settings) => settings.username.to_string(),
            Self::CcgBinary(settings) => settings.fingerprint(),
            Self::CcgConnect(settings) => fix::login(settings),
            Self::B3Fix(settings) => fix::login(settings),
        }
    }

    /// The session whose reports it copies, if it is a drop copy.
    pub fn drop_copy_of(&self) -> Option<Name> {
        match self {
            Self::CcgConnect(settings) => settings.drop_copy_of,
            Self::B3Fix(settings) => settings.drop_copy_of,
            Self::Ilink3(_) | Self::Twime(_) | Self::CcgBinary(_) => None,
        }
    }

    /// The account that the venue books an order to if that names none. It is empty if the settings
    /// do not name it. `others` are the node's sessions, one of which may register it.
    pub fn own_account<'a>(&self, others: impl Iterator<Item = &'a Self>) -> Account {
        match self {
            Self::Ilink3(settings) => settings.own_account(others.filter_map(Self::ilink3)),
            Self::Twime(settings) => echoed::account(settings.account.bytes()),
            Self::CcgBinary(settings) => echoed::account(settings.account.bytes()),
            Self::CcgConnect(settings) => echoed::account(settings.account.bytes()),
            Self::B3Fix(settings) => {
                settings.account.and_then(|it| it.to_string().parse().ok()).unwrap_or_default()
            }
        }
    }

    /// Checks what the settings' types cannot.
    pub fn validate(&self) -> Result<(), String> {
        match self {
            Self::Ilink3(settings) => settings.validate(),
            Self::CcgConnect(settings) => settings.validate(),
            Self::B3Fix(settings) => settings.validate(),
            Self::Twime(_) | Self::CcgBinary(_) => Ok(()),
        }
    }

    /// Takes the contents of the session's key file. The error does not quote them.
    pub fn set_secret(&mut self, text: &str) -> Result<(), String> {
        match self {
            Self::Ilink3(settings) => settings.secret = ilink3::Secret::parse(text)?,
            Self::Twime(settings) => settings.keyring.filed = twime::password(text)?,
            Self::CcgBinary(settings) => settings.sle_id = ccg_binary::sle_id(text)?,
            Self::CcgConnect(settings) => settings.keyring.filed = fix::password(text)?,
            Self::B3Fix(settings) => settings.keyring.filed = fix::password(text)?,
        }
        Ok(())
    }

    /// Its instruments.
    pub fn listings(&self) -> &Listings {
        match self {
            Self::Ilink3(settings) => &settings.listings,
            Self::Twime(settings) => &settings.listings,
            Self::CcgBinary(settings) => &settings.listings,
            Self::CcgConnect(settings) => &settings.listings,
            Self::B3Fix(settings) => &settings.listings,
        }
    }

    /// The same, to fill in.
    pub fn listings_mut(&mut self) -> &mut Listings {
        match self {
            Self::Ilink3(settings) => &mut settings.listings,
            Self::Twime(settings) => &mut settings.listings,
            Self::CcgBinary(settings) => &mut settings.listings,
            Self::CcgConnect(settings) => &mut settings.listings,
            Self::B3Fix(settings) => &mut settings.listings,
        }
    }

    /// Its iLink 3 settings, if that is its protocol.
    pub fn ilink3(&self) -> Option<&ilink3::Settings> {
        if let Self::Ilink3(settings) = self { Some(settings) } else { None }
    }

    /// The scopes of the mass cancels that together cover its orders, widest first.
    pub fn cancel_scopes(&self) -> Vec<MassScope> {
        self.ilink3().map_or(vec![MassScope::Session], ilink3::Settings::cancel_scopes)
    }

    /// The same for mass status requests.
    pub fn status_scopes(&self) -> Vec<MassScope> {
        self.ilink3().map_or(vec![MassScope::Session], ilink3::Settings::status_scopes)
    }

    /// How its venue counts its messages.
    pub fn metering(&self) -> Metering {
        self.ilink3().map(ilink3::Settings::metering).unwrap_or_default()
    }

    /// Whether it registers party details that the orders of session `other` quote.
    pub fn registers_for(&self, other: &Self) -> bool {
        self.ilink3().zip(other.ilink3()).is_some_and(|(ours, other)| ours.registers_for(other))
    }

    /// Whether it keeps a second connection, to the venue's backup.
    pub fn connects_to_backup(&self) -> bool {
        self.ilink3().is_some_and(|settings| settings.connect_to_backup)
    }

    /// Its password, if the protocol can change that.
    pub fn keyring_mut(&mut self) -> Option<&mut Keyring> {
        match self {
            Self::Twime(settings) => Some(&mut settings.keyring),
            Self::B3Fix(settings) => Some(&mut settings.keyring),
            Self::Ilink3(_) | Self::CcgBinary(_) | Self::CcgConnect(_) => None,
        }
    }
}

#[expect(clippy::large_enum_variant, reason = "a box would cost every order a cache miss")]
pub(crate) enum AnyDialect {
    Ilink3(ilink3::Ilink3),
    Twime(twime::Twime),
    CcgBinary(ccg_binary::CcgBinary),
    CcgConnect(Fix<ccg_connect::Settings>),
    B3Fix(Fix<b3_fix::Settings>),
}

impl AnyDialect {
    pub fn new(settings: Settings, timeout: u64) -> Self {
        match settings {
            Settings::Ilink3(settings) => Self::Ilink3(ilink3::Ilink3::new(settings)),
            Settings::Twime(settings) => Self::Twime(twime::Twime::new(settings)),
            Settings::CcgBinary(settings) => Self::CcgBinary(ccg_binary::CcgBinary::new(settings)),
            Settings::CcgConnect(settings) => Self::CcgConnect(Fix::new(settings, timeout)),
            Settings::B3Fix(settings) => Self::B3Fix(Fix::new(settings, timeout)),
        }
    }

    pub fn renew(&mut self, newer: &mut Self) {
        match (self, newer) {
            (Self::Ilink3(ours), Self::Ilink3(newer)) => ours.renew(newer),
            (Self::Twime(ours), Self::Twime(newer)) => ours.renew(newer),
            (Self::CcgBinary(ours), Self::CcgBinary(newer)) => ours.renew(newer),
            (Self::CcgConnect(ours), Self::CcgConnect(newer)) => ours.renew(newer),
            (Self::B3Fix(ours), Self::B3Fix(newer)) => ours.renew(newer),
            _ => unreachable!("a session keeps its protocol"),
        }
    }
}

/// Calls a `Dialect` method on whichever dialect it is, with no dynamic dispatch.
macro_rules! dispatch {
    ($any:expr, $($call:tt)*) => {
        match $any {
            $crate::protocols::AnyDialect::Ilink3(dialect) => dialect.$($call)*,
            $crate::protocols::AnyDialect::Twime(dialect) => dialect.$($call)*,
            $crate::protocols::AnyDialect::CcgBinary(dialect) => dialect.$($call)*,
            $crate::protocols::AnyDialect::CcgConnect(dialect) => dialect.$($call)*,
            $crate::protocols::AnyDialect::B3Fix(dialect) => dialect.$($call)*,
        }
    };
}

pub(crate) use dispatch;
