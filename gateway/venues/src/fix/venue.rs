//! What a venue adds to plain FIX.

use postern_api::{Account, Name, Reason};
use postern_fix::{Message, Version, Writer};

use crate::session::settings::VenueSettings;
use crate::{
    Capabilities, Encoding, Host, Keyring, Listing, Listings, Password, Profile, Template,
};

/// The settings that every FIX venue has.
pub struct Common<'a> {
    pub sender: &'a [u8],
    pub target: &'a [u8],
    pub drop_copy_of: Option<Name>,
    pub resend_chunk: u32,
    pub reset_seq_num: bool,
    pub keyring: &'a Keyring,
    pub listings: &'a Listings,
}

/// Access to those, which [`settings`] implements.
pub trait FixSettings {
    fn common(&self) -> Common<'_>;
    fn loaded_mut(&mut self) -> (&mut Keyring, &mut Listings);
}

/// One venue's use of FIX.
pub trait FixVenue: FixSettings {
    /// Its defaults and its `init` template, as [`profile`] makes them.
    const PROFILE: Profile;
    const VERSION: Version;
    /// The tag that names an instrument.
    const SYMBOL: u32;
    /// The tag of the limit that the venue gives to a market or stop order, if it reports that.
    const PROTECTION_PRICE: Option<u32> = None;
    /// Whether a Logon can carry a new password.
    const CHANGES_PASSWORD: bool = false;

    /// The account on each order that names none.
    fn account(&self) -> Account;
    /// Checks what the settings' types cannot.
    fn validate(&self) -> Result<(), String>;
    /// What its order entry can do.
    fn capabilities(&self) -> Capabilities;
    /// Adds its own fields to a Logon, after the password.
    fn logon(&self, writer: &mut Writer);
    /// Adds its own header fields to a business message.
    fn header(&self, _writer: &mut Writer) {}
    /// Whether its Account field can hold this name, which is not empty.
    fn takes(_account: &Account) -> bool {
        true
    }
    /// Adds the instrument, the account and its own fields to a message of this type.
    fn order(&self, writer: &mut Writer, kind: u8, listing: &Listing, account: &Account);
    /// Adds its own fields to an OrderMassActionRequest, if it has that.
    fn mass_cancel(&self, _writer: &mut Writer) {}
    /// What an ExecRestatementReason means, if it is the venue's own.
    fn restatement(_code: u16) -> Option<Reason> {
        None
    }
    /// Takes a business message that is not the standard's.
    fn other(&self, message: &Message, host: &mut impl Host);
}

/// The profile of a FIX venue, given its lines in the gateway's and the simulator's files.
pub const fn profile(gateway: &'static str, simulator: &'static str) -> Profile {
    let instrument = "symbol = \"{symbol}\"";
    let template =
        Template { gateway, overridable: "", simulator, instrument, password_length: Some(11) };
    Profile {
        reconnect_ms: 50,
        keep_alive_ms: 30_000,
        keep_alive_range: 1000..=60_000,
        instrument_keys: &["symbol"],
        optional_instrument_keys: &[],
        symbol_max: 20,
        encoding: Encoding::Fix,
        template,
    }
}

impl<F: FixVenue> VenueSettings for F {
    const PROFILE: Profile = <F as FixVenue>::PROFILE;

    /// Both CompIDs, in no more than a name can hold.
    fn login(&self) -> String {
        let Common { sender, target, .. } = self.common();
        let both = format!("{}/{}", sender.escape_ascii(), target.escape_ascii());
        match both.len() {
            ..=24 => both,
            _ => format!("{both:.15}~{:08x}", crate::listing::hash(&[sender, target]) >> 32),
        }
    }

    fn set_secret(&mut self, text: &str) -> Result<(), String> {
        self.loaded_mut().0.filed = Password::parse(text, 32)?;
        Ok(())
    }

    fn own_account(&self, _: &[&Self]) -> Account {
        self.account()
    }

    fn listings(&self) -> &Listings {
        self.common().listings
    }

    fn listings_mut(&mut self) -> &mut Listings {
        self.loaded_mut().1
    }

    fn keyring_mut(&mut self) -> Option<&mut Keyring> {
        F::CHANGES_PASSWORD.then(|| self.loaded_mut().0)
    }

    fn validate(&self) -> Result<(), String> {
        FixVenue::validate(self)
    }

    fn drop_copy_of(&self) -> Option<Name> {
        self.common().drop_copy_of
    }
}

/// Declares a venue's settings: those that all have, and then its own.
macro_rules! settings {
    ($(#[$doc:meta])* { $($own:tt)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct Settings {
            /// The password, which is kept in a file of its own.
            #[serde(skip)]
            pub keyring: $crate::Keyring,
            /// The session's instruments.
            #[serde(skip)]
            pub listings: $crate::Listings,
            /// Our SenderCompID.
            pub sender_comp_id: $crate::Field<32>,
            /// The venue's.
            pub target_comp_id: $crate::Field<32>,
            /// The order entry session whose reports it copies, if it is a drop copy.
            pub drop_copy_of: Option<postern_api::Name>,
            /// The most messages to ask for in one ResendRequest.
            #[serde(default = "crate::fix::usual_chunk")]
            pub resend_chunk: std::num::NonZeroU16,
            /// Whether a day's first Logon asks for the numbers to be reset.
            #[serde(default)]
            pub reset_seq_num: bool,
            $($own)*
        }

        impl $crate::fix::FixSettings for Settings {
            fn loaded_mut(&mut self) -> (&mut $crate::Keyring, &mut $crate::Listings) {
                (&mut self.keyring, &mut self.listings)
            }

            #[inline]
            fn common(&self) -> $crate::fix::Common<'_> {
                $crate::fix::Common {
                    sender: self.sender_comp_id.bytes(),
                    target: self.target_comp_id.bytes(),
                    drop_copy_of: self.drop_copy_of,
                    resend_chunk: self.resend_chunk.get().into(),
                    reset_seq_num: self.reset_seq_num,
                    keyring: &self.keyring,
                    listings: &self.listings,
                }
            }
        }
    };
}

pub(crate) use settings;

/// A quarter of B3's limit.
pub fn usual_chunk() -> std::num::NonZeroU16 {
    std::num::NonZeroU16::new(2500).expect("it is not zero")
}
