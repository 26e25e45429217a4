//! What a FIX venue adds to the common session layer and order handling.

use super::tag::Tag;
use super::{Checked, Draft, Gateway, Labels, Message};
use crate::Secret;
use crate::acceptor::Context;
use crate::market::{Attributes, Order};
use crate::setting::{BadSetting, require, require_text};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Version {
    Fix42,
    Fix44,
}

impl Version {
    pub(super) fn begin_string(self) -> &'static str {
        match self {
            Self::Fix42 => "FIX.4.2",
            Self::Fix44 => "FIX.4.4",
        }
    }
}

/// The settings that every venue has. The CompIDs are as the member sends them.
pub(crate) struct FixSettings<'a> {
    pub sender: &'a str,
    pub target: &'a str,
    pub password: &'a Secret,
    pub drop_copy_of: Option<&'a str>,
    pub resend_limit: u32,
    /// How long a bad password locks the session.
    pub lock_ms: u32,
}

impl FixSettings<'_> {
    pub fn validate(&self) -> Result<(), BadSetting> {
        require_text("sender_comp_id", self.sender, 50)?;
        require_text("target_comp_id", self.target, 50)?;
        require(!self.password.text().is_empty(), "key_file", "must hold a password")?;
        require(self.resend_limit > 0, "resend_limit", "must be above zero")
    }
}

/// What a Logon asks to become of the day orders when it ends.
#[derive(Clone, Copy, Default)]
pub(crate) struct CancelPolicy {
    pub on_disconnect: bool,
    pub on_logout: bool,
    /// How long the member has to come back.
    pub grace_ms: u32,
    /// The ExecRestatementReason of the cancels.
    pub reason: Option<u16>,
    /// Whether they go unreported.
    pub silent: bool,
}

/// A venue's dialect. Its settings implement this.
pub(crate) trait Venue: Clone + Default + Send {
    const VERSION: Version;
    /// The tags that may repeat in a member's message.
    const GROUPED: &[Tag];
    /// The flag on a gap fill that hides business messages, if the venue has one.
    const CONCEALING_FLAG: Option<Tag>;
    /// Whether each instrument numbers its own ExecIDs.
    const EXEC_IDS_BY_INSTRUMENT: bool;
    /// The ExecType that reports a stop that has triggered.
    const TRIGGERED: char;
    /// The ExecRestatementReasons of self-match prevention: the resting order's, then the incoming.
    const SELF_MATCH_REASONS: Option<[u16; 2]> = None;

    fn settings(&self) -> FixSettings<'_>;
    /// Checks the venue's own fields of a Logon.
    fn read_logon(&self, logon: &Message) -> Checked<CancelPolicy>;
    /// Checks the venue's own fields of a new order, a cancel or a replace.
    fn read_request(&self, request: &Message) -> Checked<Labels>;
    /// Adds the terms that its own fields give a new order or a replace.
    fn read_attrs(_request: &Message, attrs: Attributes) -> Checked<Attributes> {
        Ok(attrs)
    }
    /// The labels of an order that somebody other than the member enters.
    fn third_party_labels(&self, symbol: &str) -> Labels;
    /// Adds what its reports say of an order, beyond the standard's terms.
    fn annotate(report: Draft, _order: &Order) -> Draft {
        report
    }
    /// Turns a report into its drop copy. `source` is the CompID that it was sent to.
    fn copy(report: Draft, _source: &str) -> Draft {
        report
    }

    /// Takes any business message other than a new order, a cancel or a replace.
    fn handle_other(gateway: &mut Gateway<Self>, cx: &mut Context, request: &Message) -> Checked;
    /// Tells an order entry session whether these instruments are available.
    fn handle_availability(_gateway: &mut Gateway<Self>, _cx: &mut Context, _affected: &[usize]) {}
}

pub(crate) fn usual_resend_limit() -> u32 {
    10_000
}
