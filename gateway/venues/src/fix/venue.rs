//! What a venue adds to plain FIX.

use postern_api::{Account, Name, Reason};
use postern_fix::{Message, Version, Writer};

use crate::{Capabilities, Host, Keyring, Listing, Listings, Password};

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

/// One venue's use of FIX.
pub trait FixVenue: AsMut<Listings> {
    const VERSION: Version;
    /// The tag that names an instrument.
    const SYMBOL: u32;
    /// The tag of the limit that the venue gives to a market or stop order, if it reports that.
    const PROTECTION_PRICE: Option<u32> = None;
    /// Whether a Logon can carry a new password.
    const CHANGES_PASSWORD: bool = false;

    fn common(&self) -> Common<'_>;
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

/// Reads a password. The error does not quote it.
pub fn password(text: &str) -> Result<Password, String> {
    Password::parse(text, 32)
}

/// Who a session is to its venue, in no more than a name can hold.
pub fn login(venue: &impl FixVenue) -> String {
    let Common { sender, target, .. } = venue.common();
    let spelt = format!("{}/{}", sender.escape_ascii(), target.escape_ascii());
    match spelt.len() {
        ..=24 => spelt,
        _ => format!("{spelt:.15}~{:08x}", crate::listing::hash(&[sender, target]) >> 32),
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

        impl AsMut<$crate::Listings> for Settings {
            fn as_mut(&mut self) -> &mut $crate::Listings {
                &mut self.listings
            }
        }

        impl Settings {
            #[inline]
            fn shared(&self) -> $crate::fix::Common<'_> {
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
