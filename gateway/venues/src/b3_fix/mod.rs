//! B3's EntryPoint: FIX 4.4, for order entry and drop copy.

use postern_api::{Account, Cause, Reason};
use postern_fix::{Message, Version, Writer, tag, value};
use serde::Deserialize;

use crate::fix::{Fix, FixVenue, profile, settings};
use crate::{Capabilities, Event, Fault, Field, Host, Inquiry, Listing, Notice, Profile};

const ACCOUNT_TYPE: u32 = 581;
const MARKET_SEGMENT_ID: u32 = 1300;
const MASS_ACTION_TYPE: u32 = 1373;
const MASS_ACTION_SCOPE: u32 = 1374;
const MASS_ACTION_RESPONSE: u32 = 1375;
const MEMO: u32 = 5149;
const PROTECTION_PRICE: u32 = 35001;
const CANCEL_ON_DISCONNECT_TYPE: u32 = 35002;
const CANCEL_ON_DISCONNECT_WINDOW: u32 = 35003;
const SELF_TRADE_PREVENTION_INSTRUCTION: u32 = 35539;

/// The AccountType of an account that is a give-up link identifier.
const GIVE_UP_LINK: &str = "40";

/// B3 cuts the answer to a ResendRequest short at this many messages.
const RESEND_MAX: u16 = 10_000;

/// When B3 is to cancel the session's day orders. The values are those of tag 35002.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CancelOn {
    /// Never.
    #[default]
    Never = 0,
    /// When the connection is lost.
    Disconnect = 1,
    /// At a logout.
    Logout = 2,
    /// At either.
    Both = 3,
}

/// Which order B3 cancels when two of one investor's would trade. The values are those of tag 35539.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub enum SelfTradePrevention {
    /// The incoming order.
    #[serde(rename = "cancel-aggressor")]
    Aggressor = 1,
    /// The order on the book.
    #[serde(rename = "cancel-resting")]
    Resting = 2,
    /// Both orders.
    #[serde(rename = "cancel-both")]
    Both = 3,
}

settings! {
    /// The settings of a B3 session.
    {
        /// The application's name and version, as certified.
        #[serde(default = "postern")]
        pub application: Field<60>,
        /// The entering firm. Order entry needs it.
        #[serde(default)]
        pub firm: Field<50>,
        /// The entering trader. Order entry needs it.
        #[serde(default)]
        pub trader: Field<50>,
        /// The sender's location.
        #[serde(default = "usual_location")]
        pub location: Field<50>,
        /// The account on each order that names none.
        pub account: Option<u32>,
        /// Whether the session's accounts are give-up link identifiers.
        #[serde(default)]
        pub give_up: bool,
        /// The investor whose orders B3 keeps from trading with each other.
        pub investor_id: Option<Field<14>>,
        /// Which of two such orders B3 cancels. Without one, B3 decides.
        pub self_trade_prevention: Option<SelfTradePrevention>,
        /// A free remark on each request.
        #[serde(default)]
        pub memo: Field<50>,
        /// The MarketSegmentID of a mass cancel. Without one there is none.
        pub market_segment: Option<Field<20>>,
        /// When B3 is to cancel the session's day orders.
        #[serde(default)]
        pub cancel_on: CancelOn,
        /// How long it waits for a new logon first.
        #[serde(default)]
        pub cancel_after_ms: u16,
    }
}

fn postern() -> Field<60> {
    concat!("Postern ", env!("CARGO_PKG_VERSION")).parse().expect("it fits")
}

fn usual_location() -> Field<50> {
    "BVMF".parse().expect("it fits")
}

fn is_digits(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

pub(crate) type B3Fix = Fix<Settings>;

impl FixVenue for Settings {
    const PROFILE: Profile = profile(include_str!("init.toml"), include_str!("init-sim.toml"));
    const VERSION: Version = Version::Fix44;
    const SYMBOL: u32 = tag::SYMBOL;
    const PROTECTION_PRICE: Option<u32> = Some(PROTECTION_PRICE);
    const CHANGES_PASSWORD: bool = true;

    fn account(&self) -> Account {
        self.account.and_then(|it| it.to_string().parse().ok()).unwrap_or_default()
    }

    fn validate(&self) -> Result<(), String> {
        let (chunk, grace) = (self.resend_chunk, self.cancel_after_ms);
        if self.drop_copy_of.is_none() && [self.firm, self.trader].contains(&Field::default()) {
            Err("order entry needs both `firm` and `trader`".into())
        } else if chunk.get() >= RESEND_MAX {
            Err(format!("resend_chunk is {chunk}, and must be below B3's limit of {RESEND_MAX}"))
        } else if grace > 60_000 {
            Err(format!("cancel_after_ms is {grace}, and must be from 0 to 60000"))
        } else if self.investor_id.is_some_and(|id| !is_digits(id.bytes())) {
            Err("investor_id must be 1 to 14 digits".into())
        } else if self.self_trade_prevention.is_some() && self.investor_id.is_none() {
            Err("`self_trade_prevention` needs an `investor_id`".into())
        } else if self.give_up && self.account.is_none() {
            Err("`give_up` needs an `account`: the give-up link of orders that name none".into())
        } else {
            Ok(())
        }
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities {
            cancels_all: self.market_segment.is_some(),
            spares_gtc: true,
            cancels_on_disconnect: matches!(self.cancel_on, CancelOn::Disconnect | CancelOn::Both),
            ..Capabilities::of(Inquiry::Receipt)
        }
    }

    fn logon(&self, writer: &mut Writer) {
        writer.text(tag::TEXT, self.application.bytes());
        if self.drop_copy_of.is_none() {
            writer.number(CANCEL_ON_DISCONNECT_TYPE, self.cancel_on as u8);
            writer.number(CANCEL_ON_DISCONNECT_WINDOW, self.cancel_after_ms);
        }
    }

    /// An account is a number. With leading zeros, one account would have several names.
    fn takes(account: &Account) -> bool {
        value::number::<u32>(account.bytes()).is_some() && !account.bytes().starts_with(b"0")
    }

    #[inline]
    fn order(&self, writer: &mut Writer, kind: u8, listing: &Listing, account: &Account) {
        writer.text(tag::NO_PARTY_IDS, if self.investor_id.is_some() { "4" } else { "3" });
        let mut party = |id: &[u8], role: &str| {
            writer.text(tag::PARTY_ID, id).text(tag::PARTY_ID_SOURCE, "D");
            writer.text(tag::PARTY_ROLE, role);
        };
        party(self.firm.bytes(), "7");
        party(self.trader.bytes(), "36");
        party(self.location.bytes(), "54");
        if let Some(investor) = &self.investor_id {
            party(investor.bytes(), "5");
        }
        let named = if account.is_empty() { None } else { value::number(account.bytes()) };
        named.or(self.account).map(|account| writer.number(tag::ACCOUNT, account));
        if self.give_up {
            writer.text(ACCOUNT_TYPE, GIVE_UP_LINK);
        }
        writer.text(tag::SYMBOL, listing.symbol.bytes()).text(MEMO, self.memo.bytes());
        if let (Some(instruction), b'D' | b'G') = (self.self_trade_prevention, kind) {
            writer.number(SELF_TRADE_PREVENTION_INSTRUCTION, instruction as u8);
        }
    }

    /// Cancels the day's orders. GTC and GTD orders stay.
    fn mass_cancel(&self, writer: &mut Writer) {
        writer.text(MARKET_SEGMENT_ID, self.market_segment.unwrap_or_default().bytes());
        writer.text(MASS_ACTION_TYPE, "3").text(MASS_ACTION_SCOPE, "6");
    }

    fn restatement(code: u16) -> Option<Reason> {
        match code {
            100..=102 => Some(Cause::Disconnect.into()),
            103 | 107 => Some(Reason::venue(code, b"cancelled to prevent a self-match")),
            202 => Some(Cause::MassCancel.into()),
            _ => None,
        }
    }

    fn other(&self, message: &Message, host: &mut impl Host) {
        match message.get(MASS_ACTION_RESPONSE).and_then(value::number::<u8>) {
            _ if message.kind != b"BZ" => {}
            Some(0) => {
                let text = message.get(tag::TEXT).unwrap_or_default();
                host.notice(Notice::Trouble(Fault::quoted("mass cancel refused", text)));
                host.event(Event::MassCancelRefused);
            }
            _ => host.event(Event::MassCancelled),
        }
    }
}
