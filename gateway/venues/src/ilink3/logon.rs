//! The session messages: choosing between Negotiate and Establish, and starting a new stream.

use postern_api::session::{PreviousStream, SECOND};

use super::wire::{self, FTI, KeepAliveLapsed, Message};
use super::{AfterFailover, Ilink3, codes, frame, sign};
use crate::session::link::{Context, RetryPolicy, SequenceState};
use crate::{Fault, Gate, Host, Notice, RecoveryEvent};

/// CME's numbers stop at 999,999,999. A logon this close to the end starts a new stream.
const SEQUENCE_LIMIT: u32 = 900_000_000;

/// Our UUIDs are microseconds since 1970.
const DAY_MICROSECONDS: u64 = 86_400_000_000;

/// The log warns of a key's expiry on each of this many days before it.
const KEY_WARNING_DAYS: u32 = 30;

impl Ilink3 {
    /// Makes the next logon negotiate, and trust nothing that is known of CME's streams.
    pub(super) fn retire_stream(&mut self, current: u64) {
        if self.attempted > current {
            // It was only the unanswered Negotiate that CME does not know. The stream may be good.
            self.attempted = current;
        } else {
            self.week = 0;
        }
    }

    pub(super) fn start_handshake(&mut self, cx: &mut Context<impl Host>) {
        let sequence = cx.link.sequence;
        // A new UUID forfeits NotApplied, and CME advertises only one earlier stream.
        let settled = sequence.lost_from == 0 && !cx.link.replay.previous.has_rest();
        let failed_over = self.settings.after_failover == AfterFailover::Negotiate
            && usize::from(sequence.endpoint) != cx.link.connector.index;
        let is_exhausted = sequence.next_out.max(sequence.next_in) > SEQUENCE_LIMIT;
        if self.attempted > sequence.stream {
            // A Negotiate went unanswered. If it was granted, a second would skip a stream.
            self.establish(self.attempted, 1, cx);
        } else if self.week == 0
            || settled && (self.week < cx.link.week || failed_over || is_exhausted)
        {
            self.negotiate(cx);
        } else {
            self.establish(sequence.stream, sequence.next_out, cx);
        }
    }

    /// Moves on to the attempted stream. CME's last message before it was `last` under `uuid`.
    fn begin_stream(&mut self, uuid: u64, last: u32, cx: &mut Context<impl Host>) {
        let (old, previous) = (cx.link.sequence, cx.link.replay.previous);
        // Each week has its own UUID 0. Our calendar may not turn with CME's, so a stream that is
        // only hours old and leaves the same count behind is taken to be of this week too.
        let young = self.attempted - old.stream < DAY_MICROSECONDS && last == previous.last;
        let same_week = self.week != 0 && (self.week >= cx.link.week || young);
        let (rank, next, complete) = if uuid == old.stream && uuid != 0 {
            (uuid, old.next_in, !previous.has_rest())
        } else if uuid == previous.stream && old.next_in == 1 && (same_week || uuid != 0) {
            // Nothing was published under the stream in between.
            (previous.rank, previous.next, true)
        } else {
            // UUID 0, or someone else's. The end of our last stream, if we had one, is out of reach.
            (self.attempted - 1, 1, old.stream == 0)
        };
        cx.link.sequence =
            SequenceState { stream: self.attempted, next_out: 1, next_in: 1, lost_from: 0, ..old };
        cx.link.replay.previous = PreviousStream { stream: uuid, rank, next, last };
        self.week = cx.link.week.max(1);
        self.registration.registered = 0;
        cx.host.recovery(RecoveryEvent::NewStream);
        if !complete {
            cx.host.recovery(RecoveryEvent::ReportsMissing);
        }
    }

    fn negotiate(&mut self, cx: &mut Context<impl Host>) {
        // Two above the last, so that the rank just below is free for UUID 0.
        let uuid = (cx.now.wall / 1000).max(self.attempted + 2);
        self.attempted = uuid;
        let (stamp, s) = (self.stamp(cx.now.wall), &self.settings);
        let signature = sign::negotiate(s, stamp, uuid);
        send_signed(&signature, &s.access_key_id.padded, cx, |body, signature, key_id| {
            Ok(wire::Negotiate500Encoder::new(body)?
                .hmac_signature_raw(signature)
                .access_key_id_raw(key_id)
                .uuid(uuid)
                .request_timestamp(stamp)
                .session_raw(&s.session_id.padded)
                .firm_raw(&s.firm_id.padded)
                .credentials(b"")?
                .finish())
        });
    }

    pub(super) fn establish(&mut self, uuid: u64, next: u32, cx: &mut Context<impl Host>) {
        let keep_alive = cx.link.connector.settings.keep_alive_ms;
        let (stamp, s) = (self.stamp(cx.now.wall), &self.settings);
        let signature = sign::establish(s, stamp, uuid, next, keep_alive);
        send_signed(&signature, &s.access_key_id.padded, cx, |body, signature, key_id| {
            Ok(wire::Establish503Encoder::new(body)?
                .hmac_signature_raw(signature)
                .access_key_id_raw(key_id)
                .trading_system_name_raw(&s.system_name.padded)
                .trading_system_version_raw(&s.system_version.padded)
                .trading_system_vendor_raw(&s.system_vendor.padded)
                .uuid(uuid)
                .request_timestamp(stamp)
                .next_seq_no(next)
                .session_raw(&s.session_id.padded)
                .firm_raw(&s.firm_id.padded)
                .keep_alive_interval(keep_alive)
                .credentials(b"")?
                .finish())
        });
    }

    pub(super) fn on_handshake(&mut self, message: Message, cx: &mut Context<impl Host>) {
        let (code, text) = match message {
            Message::NegotiationResponse501(m) if m.uuid() == self.attempted => {
                let last = previous_seq_no(m.uuid(), m.previous_uuid(), m.previous_seq_no());
                self.begin_stream(m.previous_uuid(), last, cx);
                return self.establish(m.uuid(), 1, cx);
            }
            Message::EstablishmentAck504(m) if m.uuid() == self.attempted => {
                return self.on_established(m, cx);
            }
            Message::NegotiationReject502(m) => {
                self.attempted = cx.link.sequence.stream;
                (m.error_codes(), m.reason())
            }
            Message::EstablishmentReject505(m) => (m.error_codes(), m.reason()),
            _ => {
                return cx.abort(Fault::new("the venue's answer does not match the logon"));
            }
        };
        self.refused(&codes::reject(code), code, text, cx);
    }

    fn on_established(&mut self, m: wire::EstablishmentAck504, cx: &mut Context<impl Host>) {
        if m.fault_tolerance_indicator() == Some(FTI::BACKUP) {
            return cx.fail(Fault::new("this endpoint is the backup"), RetryPolicy::BackOff);
        }
        let today = (cx.now.wall / (86_400 * SECOND)) as u32;
        cx.link.key_expires = m.secret_key_secure_id_expiration().map(|it| key_expiry(it, today));
        self.key_checked_on = 0;
        let previous = cx.link.replay.previous;
        let last = previous_seq_no(m.uuid(), m.previous_uuid(), m.previous_seq_no());
        if m.uuid() != cx.link.sequence.stream {
            // CME had granted a Negotiate whose answer we never saw.
            self.begin_stream(m.previous_uuid(), last, cx);
            // No order may leave until that is safe, which is what this Sequence waits for.
            self.gap.open = true;
        } else if m.previous_uuid() == previous.stream && cx.link.sequence.next_in == 1 {
            cx.link.replay.previous.last = previous.last.max(last);
        }
        cx.logged_on();
        self.learn_next(m.next_seq_no(), cx);
    }

    /// Warns if the key is about to expire. It is called at each logon and on each new day.
    #[cold]
    pub(super) fn check_key(&mut self, cx: &mut Context<impl Host>) {
        self.key_checked_on = cx.link.day;
        let today = (cx.now.wall / (86_400 * SECOND)) as u32;
        let days = cx.link.key_expires.map(|day| day.saturating_sub(today));
        if let Some(days @ ..=KEY_WARNING_DAYS) = days {
            cx.host.notice(Notice::KeyExpires(days));
        }
    }
}

/// PreviousSeqNo. If PreviousUUID is the current one, there is no older stream to fetch.
fn previous_seq_no(uuid: u64, previous_uuid: u64, last: u32) -> u32 {
    if previous_uuid == uuid { 0 } else { last }
}

/// The day of SecretKeySecureIDExpiration. CME's schema calls it the days that are left, and its
/// manual a day since 1970. No key lasts ten years, so the size tells which it is.
fn key_expiry(field: u16, today: u32) -> u32 {
    if field < 3650 { today + u32::from(field) } else { field.into() }
}

pub(super) fn sequence(
    buffer: &mut frame::Buffer,
    uuid: u64,
    next: u32,
    role: FTI,
    lapsed: KeepAliveLapsed,
) -> &[u8] {
    frame::write(buffer, |body| {
        Ok(wire::Sequence506Encoder::new(body)?
            .uuid(uuid)
            .next_seq_no(next)
            .fault_tolerance_indicator(role)
            .keep_alive_interval_lapsed(lapsed)
            .finish())
    })
}

pub(super) fn terminate<'b>(
    buffer: &'b mut frame::Buffer,
    uuid: u64,
    stamp: u64,
    code: u16,
    reason: &str,
) -> &'b [u8] {
    frame::write(buffer, |body| {
        Ok(wire::Terminate507Encoder::new(body)?
            .reason(reason.as_bytes())
            .uuid(uuid)
            .request_timestamp(stamp)
            .error_codes(code)
            .finish())
    })
}

/// Sends a message that holds a signature, and journals it without.
fn send_signed(
    signature: &[u8; 32],
    key_id: &[u8; 20],
    cx: &mut Context<impl Host>,
    encode: impl Fn(&mut [u8], &[u8; 32], &[u8; 20]) -> Result<usize, wire::EncodeError>,
) {
    let (mut signed, mut blank): (frame::Buffer, frame::Buffer) = ([0; _], [0; _]);
    let signed = frame::write(&mut signed, |body| encode(body, signature, key_id));
    let blank = frame::write(&mut blank, |body| encode(body, &[0; _], &[0; _]));
    cx.host.write(signed, blank, Gate::Safe);
}
