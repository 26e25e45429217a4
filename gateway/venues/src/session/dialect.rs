//! What a protocol must provide.

use postern_api::session::{Now, SealedPasswords, SessionRecord};
use postern_api::{Operator, Reason};

use super::link::{Context, Link, SequenceState};
use super::settings::VenueSettings;
use crate::{Encoded, Fault, Host, MassScope, Outbound, Password, RecoveryEvent};

/// How a venue can be asked about requests that it has not answered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Inquiry {
    /// It lists the working orders, and gives the status of any one.
    Status,
    /// It answers in order. Once it has answered a later request, it never had the earlier ones.
    Barrier,
    /// Its gateway confirms having had our messages, which shows nothing of what became of them.
    Receipt,
    /// It says only what it never had, and only at logon.
    Nothing,
}

/// Where venues differ in ways that the engine must know of.
#[derive(Debug, Clone, Copy)]
pub struct Capabilities {
    /// What [`Outbound::ListOrders`] comes to.
    pub inquiry: Inquiry,
    /// Whether it has [`Outbound::MassCancel`].
    pub cancels_all: bool,
    /// Whether that leaves GTC and GTD orders working.
    pub spares_gtc: bool,
    /// Whether a cancel, replace or status request must quote the venue's id for its order.
    pub needs_order_id: bool,
    /// A request that the venue never had is sent again if it is younger than this, in nanoseconds.
    pub resends_within: Option<u64>,
    /// Whether the session has asked that day orders be cancelled when its connection is lost.
    pub cancels_on_disconnect: bool,
    /// Whether an order for an unavailable instrument is left for the venue to reject.
    pub sends_when_unavailable: bool,
    /// Whether the venue confirms a logout. If not, it may still hold one that was orderly.
    pub(crate) confirms_logout: bool,
    /// Whether `reconnect_ms` must pass between any two attempts to connect.
    pub(crate) paced: bool,
}

impl Capabilities {
    /// The least that comes with this kind of inquiry.
    pub(crate) const fn of(inquiry: Inquiry) -> Self {
        Self {
            inquiry,
            cancels_all: false,
            spares_gtc: false,
            needs_order_id: false,
            resends_within: None,
            cancels_on_disconnect: false,
            sends_when_unavailable: false,
            confirms_logout: true,
            paced: false,
        }
    }
}

/// Whether an operator's command was taken, and if not, why.
pub(crate) type CommandResult = Result<(), &'static str>;

/// What one protocol adds to the common life of a session.
pub(crate) trait Dialect {
    type Settings: VenueSettings;

    /// A session that has never logged on. Its logon may take `timeout` nanoseconds.
    fn new(settings: Self::Settings, timeout: u64) -> Self;
    fn settings(&self) -> &Self::Settings;
    fn settings_mut(&mut self) -> &mut Self::Settings;
    /// Stores what only this protocol must remember across a crash.
    fn save(&self, link: &Link, record: &mut SessionRecord);
    /// Carries on from what [`save`](Self::save) stored.
    fn restore(&mut self, record: &SessionRecord, link: &mut Link);
    fn capabilities(&self) -> Capabilities;
    /// The length of the frame that `bytes` begin with, once enough of it is there to tell.
    fn frame_len(&self, bytes: &[u8]) -> Result<Option<usize>, Fault>;
    /// Overwrites any secret in a frame from the venue. It may be malformed.
    fn blank(&self, frame: &mut [u8]);
    /// Refuses a request that the protocol cannot carry exactly.
    fn check(&self, message: Outbound) -> Result<(), Reason>;
    /// Refuses an operator id or a location that the venue would.
    fn check_operator(&self, _operator: &Operator) -> Result<(), Reason> {
        Ok(())
    }
    /// The scope of the mass cancel that covers an instrument.
    fn scope_of(&self, _security_id: i32) -> MassScope {
        MassScope::Session
    }
    /// Up to `records` journal records were lost while it was connected, so `sequence` may be behind
    /// what was sent. Says how the requests among them will be found, if there can be any.
    fn skip_lost_tail(&self, sequence: &mut SequenceState, records: u32) -> Option<RecoveryEvent>;
    /// Starts the handshake on a new connection.
    fn log_on(&mut self, cx: &mut Context<impl Host>);
    /// Says goodbye, because of `fault` if there is one.
    fn log_out(&mut self, fault: Option<&Fault>, cx: &mut Context<impl Host>);
    /// Whether the calendar calls for a new logon.
    fn is_outdated(&self, _link: &Link) -> bool {
        false
    }
    /// Shows that we are alive; if the venue is `late`, asks it to do the same.
    fn heartbeat(&mut self, late: bool, cx: &mut Context<impl Host>);
    /// Takes one whole frame.
    fn handle_frame(&mut self, frame: &[u8], cx: &mut Context<impl Host>) -> Result<(), Fault>;
    /// Takes one step of recovery, and says whether there was one to take.
    fn poll(&mut self, cx: &mut Context<impl Host>) -> bool;
    /// Whether no message is known to be missing, in either direction.
    fn is_in_step(&self, link: &Link) -> bool;
    /// Encodes an order, cancel or replace that has passed [`check`](Self::check), from sequence
    /// number `next_out` on. This changes no state of the session.
    fn encode(&mut self, message: Outbound, next_out: u32, now: Now) -> Encoded<'_>;
    /// Sends a mass cancel or a status request, and returns its sequence number.
    fn send_mass_request(&mut self, message: Outbound, cx: &mut Context<impl Host>) -> u32;
    /// Asks the venue to repeat `count` messages from number `from`: by default, all of the stream.
    fn begin_resend(
        &mut self,
        from: Option<u32>,
        count: Option<u32>,
        cx: &mut Context<impl Host>,
    ) -> CommandResult {
        cx.link.begin_resend(from.unwrap_or(1), count)
    }
    /// Trades its settings for those of a dialect that has never logged on.
    fn renew(&mut self, newer: &mut Self) {
        std::mem::swap(self.settings_mut(), newer.settings_mut());
    }
    /// Takes the passwords that the journal holds.
    fn restore_passwords(&mut self, _sealed: &SealedPasswords) {}
    /// Asks the venue to change the session's password.
    fn change_password(&mut self, _new: Password, _cx: &mut Context<impl Host>) -> CommandResult {
        Err("its protocol has no password to change")
    }
}
