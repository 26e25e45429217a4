//! Negotiate and Establish.

use super::codes::{logon, terminate};
use super::inbound::InboundSequence;
use super::liveness::{Stage, role};
use super::{Gateway, Outcome, Rejection, SECOND, frame, over_rate, wire};
use crate::acceptor::{Context, Ending, LinkId};
use crate::control::Rule;
use crate::throttle::Rate;

/// How far a RequestTimestamp may be from the exchange's clock.
const TIMESTAMP_TOLERANCE: u64 = 5 * SECOND;
const MAX_KEEP_ALIVE_MS: u16 = 60_000;

/// What Negotiate and Establish have in common.
struct Logon<'a> {
    link: LinkId,
    signature: &'a [u8],
    access_key_id: &'a [u8],
    session: &'a [u8],
    firm: &'a [u8],
    uuid: u64,
    timestamp: u64,
}

macro_rules! logon {
    ($m:expr, $link:expr) => {
        Logon {
            link: $link,
            signature: $m.hmac_signature_raw(),
            access_key_id: $m.access_key_id_raw(),
            session: $m.session_raw(),
            firm: $m.firm_raw(),
            uuid: $m.uuid(),
            timestamp: $m.request_timestamp(),
        }
    };
}

/// Writes the fields that the two rejects share.
macro_rules! reject {
    ($encoder:expr, $logon:expr, $rejection:expr, $role:expr) => {
        $encoder
            .reason($rejection.text.as_bytes())
            .uuid($logon.uuid)
            .request_timestamp($logon.timestamp)
            .error_codes($rejection.code)
            .fault_tolerance_indicator($role)
    };
}

impl Gateway {
    pub fn negotiate(&mut self, cx: &mut Context, link: LinkId, m: &wire::Negotiate500) -> Outcome {
        let (logon, role) = (logon!(m, link), role(cx, link));
        let admitted = self.check_faults_and_rate().and_then(|()| {
            self.authenticate(cx, &logon, &[])?;
            match self.active {
                _ if cx.is_primary(link) => Ok(()),
                Some(_) => Err(one_logon(logon::NEGOTIATE_ON_BACKUP)),
                None => Err(backup_first()),
            }
        });
        if let Err(rejection) = admitted {
            rejection.record(cx);
            self.reject_logon(cx, link, |body: &mut [u8]| {
                let m = wire::NegotiationReject502Encoder::new(body)?;
                Ok(reject!(m, logon, rejection, role).finish())
            });
            return Ok(());
        }
        if self.active.is_some() {
            return Err(one_logon(terminate::ALREADY_NEGOTIATED));
        }
        if logon.uuid <= self.last_uuid {
            let text = format!("UUID {} is not above the last, {}", logon.uuid, self.last_uuid);
            return Err(Rejection::new(terminate::UUID, Rule::Handshake, text));
        }
        self.last_uuid = logon.uuid;
        self.inbound = InboundSequence::default();
        self.history.begin(logon.uuid);
        self.enter_stage(cx, link, Stage::Negotiated);
        let (previous_uuid, previous_seq_no) = self.previous();
        let key_expiry = self.settings.key_expiry;
        self.send(cx, link, |body: &mut [u8]| {
            Ok(wire::NegotiationResponse501Encoder::new(body)?
                .uuid(logon.uuid)
                .request_timestamp(logon.timestamp)
                .fault_tolerance_indicator(role)
                .previous_seq_no(previous_seq_no)
                .previous_uuid(previous_uuid)
                .secret_key_secure_id_expiration(key_expiry)
                .credentials(&[])?
                .finish())
        });
        Ok(())
    }

    pub fn establish(&mut self, cx: &mut Context, link: LinkId, m: &wire::Establish503) -> Outcome {
        let (logon, role) = (logon!(m, link), role(cx, link));
        let admitted = self.check_faults_and_rate().and_then(|()| self.admit(cx, &logon, m));
        if let Err(rejection) = admitted {
            rejection.record(cx);
            self.reject_logon(cx, link, |body: &mut [u8]| {
                let reject = wire::EstablishmentReject505Encoder::new(body)?;
                Ok(reject!(reject, logon, rejection, role).next_seq_no(m.next_seq_no()).finish())
            });
            return Ok(());
        }
        let primary = cx.is_primary(link);
        self.check_binding(primary, logon.uuid, m.next_seq_no())?;
        let keep_alive = u64::from(m.keep_alive_interval()) * 1_000_000;
        self.enter_stage(cx, link, Stage::Established { keep_alive });
        self.active = self.active.or(Some(link));
        let next = self.next_seq_no(link);
        let (previous_uuid, previous_seq_no) = self.previous();
        let key_expiry = self.settings.key_expiry;
        self.send(cx, link, |body: &mut [u8]| {
            Ok(wire::EstablishmentAck504Encoder::new(body)?
                .uuid(logon.uuid)
                .request_timestamp(logon.timestamp)
                .next_seq_no(next)
                .previous_seq_no(previous_seq_no)
                .previous_uuid(previous_uuid)
                .secret_key_secure_id_expiration(key_expiry)
                .keep_alive_interval(m.keep_alive_interval())
                .fault_tolerance_indicator(role)
                .finish())
        });
        if primary {
            let verdict = self.inbound.establish(m.next_seq_no());
            self.report_gap(cx, link, verdict);
        }
        Ok(())
    }

    /// PreviousUUID and PreviousSeqNo.
    fn previous(&self) -> (u64, u32) {
        let (uuid, seq_no) = self.history.previous();
        (if self.settings.previous_uuid_is_current { self.uuid() } else { uuid }, seq_no)
    }

    /// Checks that a RequestTimestamp is recent and later than the last, and remembers it.
    /// The backup keeps its own last one, since two connections deliver in no common order.
    pub fn accept_timestamp(
        &mut self,
        cx: &Context,
        link: LinkId,
        timestamp: u64,
        code: u16,
    ) -> Outcome {
        let last = &mut self.last_timestamps[usize::from(!cx.is_primary(link))];
        let text = if timestamp.abs_diff(cx.now.wall) > TIMESTAMP_TOLERANCE {
            "RequestTimestamp is more than 5 s from now"
        } else if timestamp <= *last {
            "RequestTimestamp has not increased"
        } else {
            *last = timestamp;
            return Ok(());
        };
        Err(Rejection::new(code, Rule::Timestamp, text))
    }

    /// The refusals that do not depend on what the message holds.
    fn check_faults_and_rate(&mut self) -> Outcome {
        self.faults.check_logon()?;
        if self.session_meter.rate() == Rate::Within { Ok(()) } else { Err(over_rate(logon::RATE)) }
    }

    fn admit(&mut self, cx: &Context, logon: &Logon, m: &wire::Establish503) -> Outcome {
        let signed_too = [
            text("TradingSystemName", m.trading_system_name_raw(), logon::SYSTEM_NAME)?,
            text("TradingSystemVersion", m.trading_system_version_raw(), logon::SYSTEM_VERSION)?,
            text("TradingSystemVendor", m.trading_system_vendor_raw(), logon::SYSTEM_VENDOR)?,
            m.next_seq_no().to_string(),
            m.keep_alive_interval().to_string(),
        ];
        self.authenticate(cx, logon, &signed_too)?;
        let least = self.settings.min_keep_alive_ms;
        if !(least..=MAX_KEEP_ALIVE_MS).contains(&m.keep_alive_interval()) {
            let text = format!("KeepAliveInterval is not {least} to {MAX_KEEP_ALIVE_MS}");
            return Err(Rejection::new(logon::KEEP_ALIVE, Rule::Field, text));
        }
        (cx.is_primary(logon.link) || self.active.is_some()).then_some(()).ok_or_else(backup_first)
    }

    fn authenticate(&mut self, cx: &Context, logon: &Logon, signed_too: &[String]) -> Outcome {
        let is_signed = logon.signature.iter().any(|&byte| byte != 0);
        Rule::Field.require(is_signed, logon::NO_SIGNATURE, "HMACSignature is missing")?;
        let is_dated = logon.timestamp != 0;
        Rule::Field.require(is_dated, logon::NO_TIMESTAMP, "RequestTimestamp is missing")?;
        let access_key_id = text("AccessKeyID", logon.access_key_id, logon::ACCESS_KEY_ID)?;
        let session = text("Session", logon.session, logon::SESSION)?;
        let firm = text("Firm", logon.firm, logon::FIRM)?;
        let ours = &self.settings;
        let wrong = if access_key_id != ours.access_key_id {
            "AccessKeyID is not this session's"
        } else if session != ours.session_id || firm != ours.firm_id {
            "Session or Firm is not this port's"
        } else {
            let signed = [logon.timestamp.to_string(), logon.uuid.to_string(), session, firm];
            if ours.key.verifies(&[&signed, signed_too].concat(), logon.signature) {
                return self.accept_timestamp(cx, logon.link, logon.timestamp, logon::TIMESTAMP);
            }
            "HMACSignature does not match the key"
        };
        Err(Rejection::new(logon::NOT_AUTHENTICATED, Rule::Authentication, wrong))
    }

    /// Checks that an authentic Establish fits the session's state.
    fn check_binding(&self, primary: bool, uuid: u64, next_seq_no: u32) -> Outcome {
        let holder = if primary { self.active } else { self.standby() };
        if holder.is_some() {
            return Err(one_logon(terminate::ALREADY_ESTABLISHED));
        }
        let text = "nothing was negotiated this week";
        Rule::Handshake.require(self.uuid() != 0, terminate::NOT_NEGOTIATED, text)?;
        self.require_uuid(uuid)?;
        if primary && next_seq_no == 0 && self.has_failed_over {
            // The member may have meant it for the backup, and not yet know of the failover.
            let text = "NextSeqNo is a standby's, and this endpoint is now the primary";
            return Err(Rejection::new(terminate::NEXT_SEQ_NO, Rule::OneLogon, text));
        }
        if primary && !self.inbound.allows(next_seq_no) {
            return Err(self.misnumbered(terminate::NEXT_SEQ_NO, "NextSeqNo", next_seq_no));
        }
        let text = "a standby's NextSeqNo must be 0";
        Rule::OneLogon.require(primary || next_seq_no == 0, terminate::NEXT_SEQ_NO, text)
    }

    fn reject_logon(&mut self, cx: &mut Context, link: LinkId, reject: impl frame::Body) {
        self.send(cx, link, reject);
        self.enter_stage(cx, link, Stage::Terminating);
        self.log_off(cx, link, Ending::Broken);
        cx.close(link);
    }
}

/// A required text, or the rejection with the code for a missing or an unprintable one.
fn text(name: &str, field: &[u8], codes: logon::TextCodes) -> Outcome<String> {
    frame::required_text(field).map(str::to_owned).map_err(|flaw| {
        let code = if flaw == frame::MISSING { codes.missing } else { codes.unprintable };
        Rejection::new(code, Rule::Field, format!("{name} {flaw}"))
    })
}

fn one_logon(code: u16) -> Rejection {
    Rejection::new(code, Rule::OneLogon, "the session is already established")
}

fn backup_first() -> Rejection {
    Rejection::blameless(logon::BACKUP_FIRST, "this is the backup: bind to the primary first")
}
