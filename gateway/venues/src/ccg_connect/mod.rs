//! Liffe's CCG on Connect: FIX 4.2 with later messages added, for order entry and drop copy.
//!
//! No specification was found, so every tag that is the venue's own is a setting.

use std::num::NonZeroU32;

use postern_api::Account;
use postern_fix::{Message, Version, Writer, tag};

use crate::fix::{Fix, FixVenue, profile, settings};
use crate::{Capabilities, Event, Fault, Field, Host, Inquiry, Listing, Notice, Profile};

settings! {
    /// The settings of a CCG on Connect session.
    {
        /// The trader's ITM. Order entry needs it.
        #[serde(default)]
        pub trader: Field<20>,
        /// The account on each order that names none.
        #[serde(default)]
        pub account: Field<20>,
        /// Whether the venue is to cancel day orders when a connection, router or engine fails.
        #[serde(default)]
        pub cancel_on_disconnect: bool,
        /// Whether an order for an unavailable contract is sent, for the venue to reject.
        #[serde(default)]
        pub send_when_unavailable: bool,
        /// The tag that carries the trader.
        #[serde(default = "default_tag::<{ tag::SENDER_SUB_ID }>")]
        pub trader_tag: NonZeroU32,
        /// The Logon's tag for `cancel_on_disconnect`.
        #[serde(default = "default_tag::<9001>")]
        pub cancel_on_disconnect_tag: NonZeroU32,
        /// The tag that names a contract in Contract Availability.
        #[serde(default = "default_tag::<{ tag::SECURITY_ID }>")]
        pub contract_tag: NonZeroU32,
        /// The tag after it that says whether that contract is available.
        #[serde(default = "default_tag::<9002>")]
        pub availability_tag: NonZeroU32,
        /// The value of that tag which says that it is.
        #[serde(default = "one")]
        pub available_value: Field<8>,
    }
}

fn default_tag<const TAG: u32>() -> NonZeroU32 {
    NonZeroU32::new(TAG).expect("it is not zero")
}

fn one() -> Field<8> {
    "1".parse().expect("it fits")
}

pub(crate) type CcgConnect = Fix<Settings>;

impl FixVenue for Settings {
    const PROFILE: Profile = profile(include_str!("init.toml"), include_str!("init-sim.toml"));
    const VERSION: Version = Version::Fix42;
    const SYMBOL: u32 = tag::SECURITY_ID;

    fn account(&self) -> Account {
        crate::reported::account(self.account.bytes())
    }

    fn validate(&self) -> Result<(), String> {
        /// The tags that Postern writes itself.
        const TAKEN: [u32; 31] = [
            1, 8, 9, 10, 11, 21, 22, 34, 35, 38, 40, 41, 43, 44, 48, 49, 52, 54, 55, 56, 59, 60,
            95, 96, 98, 99, 108, 110, 111, 141, 432,
        ];
        let ours = [self.trader_tag, self.cancel_on_disconnect_tag];
        if self.drop_copy_of.is_none() && self.trader == Field::default() {
            Err("order entry needs a `trader`".into())
        } else if let Some(tag) = ours.into_iter().find(|tag| TAKEN.contains(&tag.get())) {
            Err(format!("tag {tag} has another use"))
        } else if self.contract_tag == self.availability_tag {
            Err("contract_tag and availability_tag are the same".into())
        } else {
            Ok(())
        }
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities {
            cancels_on_disconnect: self.cancel_on_disconnect,
            sends_when_unavailable: self.send_when_unavailable,
            ..Capabilities::of(Inquiry::Status)
        }
    }

    fn logon(&self, writer: &mut Writer) {
        if self.drop_copy_of.is_none() {
            let wanted = if self.cancel_on_disconnect { "Y" } else { "N" };
            writer.text(self.cancel_on_disconnect_tag.get(), wanted);
        }
    }

    #[inline]
    fn header(&self, writer: &mut Writer) {
        writer.text(self.trader_tag.get(), self.trader.bytes());
    }

    /// The symbol is the Automated Market Reference. FIX 4.2 also requires Symbol and HandlInst.
    #[inline]
    fn order(&self, writer: &mut Writer, kind: u8, listing: &Listing, account: &Account) {
        let account = if account.is_empty() { self.account.bytes() } else { account.bytes() };
        writer.text(tag::ACCOUNT, account);
        writer.text(tag::HANDL_INST, if matches!(kind, b'D' | b'G') { "1" } else { "" });
        writer.text(tag::SYMBOL, listing.symbol.bytes());
        writer.text(tag::SECURITY_ID, listing.symbol.bytes()).text(tag::SECURITY_ID_SOURCE, "8");
    }

    fn other(&self, message: &Message, host: &mut impl Host) {
        if message.kind != b"UC" {
            return;
        }
        let (mut contract, mut understood) = (None, false);
        for (tag, value) in message.fields() {
            if tag == self.contract_tag.get() {
                contract = Some(Listing { symbol: Field::of(value), ..Listing::default() }.id());
            } else if let Some(id) = contract.take_if(|_| tag == self.availability_tag.get()) {
                understood = true;
                if self.listings.contains_key(&id) {
                    host.event(Event::Available(id, value == self.available_value.bytes()));
                }
            }
        }
        if !understood {
            let what = "Contract Availability lacks contract_tag or availability_tag";
            host.notice(Notice::Trouble(Fault::new(what)));
        }
    }
}
