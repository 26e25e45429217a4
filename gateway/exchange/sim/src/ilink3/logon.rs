//! Negotiate and Establish.

use super::codes::{logon, terminate};
use super::inflow::Inflow;
use super::liveness::{Stage, role};
use super::{Gateway, Offence, Outcome, SECOND, frame, over_rate, wire};
use crate::acceptor::{Desk, Ending, LinkId};
use crate::control::Rule;

/// How far a RequestTimestamp may be from the exchange's clock.
const TIMESTAMP_TOLERANCE: u64 = 5 * SECOND;
const MAX_KEEP_ALIVE_MS: u16 = 60_000;

/// What Negotiate and Establish have in common.
struct Claim<'a> {
    signature: &'a [u8],
    access_key_id: &'a [u8],
    session: &'a [u8],
    firm: &'a [u8],
    uuid: u64,
    timestamp: u64,
}

macro_rules! claim {
    ($m:expr) => {
        Claim {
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
    ($encoder:expr, $claim:expr, $offence:expr, $role:expr) => {
        $encoder
            .reason($offence.text.as_bytes())
            .uuid($claim.uuid)
            .request_timestamp($claim.timestamp)
            .error_codes($offence.code)
            .fault_tolerance_indicator($role)
    };
}

impl Gateway {
    pub(super) fn negotiate(
        &mut self,
        desk: &mut Desk,
        link: LinkId,
        m: &wire::Negotiate500,
        within_rate: bool,
    ) -> Outcome {
        let (claim, role) = (claim!(m), role(desk, link));
        let admitted = self.screen(within_rate).and_then(|()| {
            self.authenticate(desk, link, &claim, &[])?;
            match self.active {
                _ if desk.is_primary(link) => Ok(()),
                Some(_) => Err(one_logon(logon::NEGOTIATE_ON_BACKUP)),
                None => Err(backup_first()),
            }
        });
        if let Err(offence) = admitted {
            self.turn_away(desk, link, &offence, |body: &mut [u8]| {
                let m = wire::NegotiationReject502Encoder::new(body)?;
                Ok(reject!(m, claim, offence, role).finish())
            });
            return Ok(());
        }
        if self.active.is_some() {
            return Err(one_logon(terminate::ALREADY_NEGOTIATED));
        }
        if claim.uuid <= self.last_uuid {
            let text = format!("UUID {} is not above the last, {}", claim.uuid, self.last_uuid);
            return Err(Offence::new(terminate::UUID, Rule::Handshake, text));
        }
        (self.last_uuid, self.inflow) = (claim.uuid, Inflow::new());
        self.history.begin(claim.uuid);
        self.enter_stage(desk, link, Stage::Negotiated);
        let (previous_uuid, previous_seq_no) = self.previous();
        let key_expiry = self.settings.key_expiry;
        self.send(desk, link, |body: &mut [u8]| {
            Ok(wire::NegotiationResponse501Encoder::new(body)?
                .uuid(claim.uuid)
                .request_timestamp(claim.timestamp)
                .fault_tolerance_indicator(role)
                .previous_seq_no(previous_seq_no)
                .previous_uuid(previous_uuid)
                .secret_key_secure_id_expiration(key_expiry)
                .credentials(&[])?
                .finish())
        });
        Ok(())
    }

    pub(super) fn establish(
        &mut self,
        desk: &mut Desk,
        link: LinkId,
        m: &wire::Establish503,
        within_rate: bool,
    ) -> Outcome {
        let (claim, role) = (claim!(m), role(desk, link));
        let admitted = self.screen(within_rate).and_then(|()| self.admit(desk, link, &claim, m));
        if let Err(offence) = admitted {
            self.turn_away(desk, link, &offence, |body: &mut [u8]| {
                let reject = wire::EstablishmentReject505Encoder::new(body)?;
                Ok(reject!(reject, claim, offence, role).next_seq_no(m.next_seq_no()).finish())
            });
            return Ok(());
        }
        let primary = desk.is_primary(link);
        self.check_binding(primary, claim.uuid, m.next_seq_no())?;
        let keep_alive = u64::from(m.keep_alive_interval()) * 1_000_000;
        self.enter_stage(desk, link, Stage::Established { keep_alive });
        self.active = self.active.or(Some(link));
        let next = self.next_seq_no(link);
        let (previous_uuid, previous_seq_no) = self.previous();
        let key_expiry = self.settings.key_expiry;
        self.send(desk, link, |body: &mut [u8]| {
            Ok(wire::EstablishmentAck504Encoder::new(body)?
                .uuid(claim.uuid)
                .request_timestamp(claim.timestamp)
                .next_seq_no(next)
                .previous_seq_no(previous_seq_no)
                .previous_uuid(previous_uuid)
                .secret_key_secure_id_expiration(key_expiry)
                .keep_alive_interval(m.keep_alive_interval())
                .fault_tolerance_indicator(role)
                .finish())
        });
        if primary {
            let verdict = self.inflow.establish(m.next_seq_no());
            self.tell_of_gap(desk, link, verdict);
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
    pub(super) fn accept_timestamp(
        &mut self,
        desk: &Desk,
        link: LinkId,
        timestamp: u64,
        code: u16,
    ) -> Outcome {
        let last = &mut self.last_timestamps[usize::from(!desk.is_primary(link))];
        let text = if timestamp.abs_diff(desk.now.wall) > TIMESTAMP_TOLERANCE {
            "RequestTimestamp is more than 5 s from now"
        } else if timestamp <= *last {
            "RequestTimestamp has not increased"
        } else {
            *last = timestamp;
            return Ok(());
        };
        Err(Offence::new(code, Rule::Timestamp, text))
    }

    /// The refusals that do not depend on what the message holds.
    fn screen(&mut self, within_rate: bool) -> Outcome {
        self.faults.check_logon()?;
        if within_rate { Ok(()) } else { Err(over_rate(logon::RATE)) }
    }

    fn admit(
        &mut self,
        desk: &Desk,
        link: LinkId,
        claim: &Claim,
        m: &wire::Establish503,
    ) -> Outcome {
        let signed_too = [
            text("TradingSystemName", m.trading_system_name_raw(), logon::SYSTEM_NAME)?,
            text("TradingSystemVersion", m.trading_system_version_raw(), logon::SYSTEM_VERSION)?,
            text("TradingSystemVendor", m.trading_system_vendor_raw(), logon::SYSTEM_VENDOR)?,
            m.next_seq_no().to_string(),
            m.keep_alive_interval().to_string(),
        ];
        self.authenticate(desk, link, claim, &signed_too)?;
        let least = self.settings.min_keep_alive_ms;
        if !(least..=MAX_KEEP_ALIVE_MS).contains(&m.keep_alive_interval()) {
            let text = format!("KeepAliveInterval is not {least} to {MAX_KEEP_ALIVE_MS}");
            return Err(Offence::new(logon::KEEP_ALIVE, Rule::Field, text));
        }
        if desk.is_primary(link) || self.active.is_some() { Ok(()) } else { Err(backup_first()) }
    }

    fn authenticate(
        &mut self,
        desk: &Desk,
        link: LinkId,
        claim: &Claim,
        signed_too: &[String],
    ) -> Outcome {
        if claim.signature.iter().all(|&byte| byte == 0) {
            return Err(Offence::new(logon::NO_SIGNATURE, Rule::Field, "HMACSignature is missing"));
        }
        if claim.timestamp == 0 {
            let text = "RequestTimestamp is missing";
            return Err(Offence::new(logon::NO_TIMESTAMP, Rule::Field, text));
        }
        let access_key_id = text("AccessKeyID", claim.access_key_id, logon::ACCESS_KEY_ID)?;
        let session = text("Session", claim.session, logon::SESSION)?;
        let firm = text("Firm", claim.firm, logon::FIRM)?;
        let ours = &self.settings;
        let wrong = if access_key_id != ours.access_key_id {
            "AccessKeyID is not this session's"
        } else if session != ours.session_id || firm != ours.firm_id {
            "Session or Firm is not this port's"
        } else {
            let signed = [claim.timestamp.to_string(), claim.uuid.to_string(), session, firm];
            if ours.key.verifies(&[&signed, signed_too].concat(), claim.signature) {
                return self.accept_timestamp(desk, link, claim.timestamp, logon::TIMESTAMP);
            }
            "HMACSignature does not match the key"
        };
        Err(Offence::new(logon::NOT_AUTHENTICATED, Rule::Authentication, wrong))
    }

    /// Checks that an authentic Establish fits the session's state.
    fn check_binding(&self, primary: bool, uuid: u64, next_seq_no: u32) -> Outcome {
        let holder = if primary { self.active } else { self.standby() };
        if holder.is_some() {
            return Err(one_logon(terminate::ALREADY_ESTABLISHED));
        }
        if self.uuid() == 0 {
            let text = "nothing was negotiated this week";
            return Err(Offence::new(terminate::NOT_NEGOTIATED, Rule::Handshake, text));
        }
        self.require_uuid(uuid)?;
        if primary && next_seq_no == 0 && self.has_failed_over {
            // The member may have meant it for the backup, and not yet know of the failover.
            let text = "NextSeqNo is a standby's, and this endpoint is now the primary";
            return Err(Offence::new(terminate::NEXT_SEQ_NO, Rule::OneLogon, text));
        }
        if primary && !self.inflow.allows(next_seq_no) {
            return Err(self.misnumbered(terminate::NEXT_SEQ_NO, "NextSeqNo", next_seq_no));
        }
        if !primary && next_seq_no != 0 {
            let text = "a standby's NextSeqNo must be 0";
            return Err(Offence::new(terminate::NEXT_SEQ_NO, Rule::OneLogon, text));
        }
        Ok(())
    }

    fn turn_away(
        &mut self,
        desk: &mut Desk,
        link: LinkId,
        why: &Offence,
        reject: impl frame::Body,
    ) {
        why.record(desk);
        self.send(desk, link, reject);
        self.enter_stage(desk, link, Stage::Terminating);
        self.log_off(desk, link, Ending::Broken);
        desk.close(link);
    }
}

/// A required text, or the offence with the code for a missing or an unprintable one.
fn text(name: &str, field: &[u8], [missing, unprintable]: [u16; 2]) -> Result<String, Offence> {
    frame::required_text(field).map(str::to_owned).map_err(|flaw| {
        let code = if flaw == frame::MISSING { missing } else { unprintable };
        Offence::new(code, Rule::Field, format!("{name} {flaw}"))
    })
}

fn one_logon(code: u16) -> Offence {
    Offence::new(code, Rule::OneLogon, "the session is already established")
}

fn backup_first() -> Offence {
    Offence::blameless(logon::BACKUP_FIRST, "this is the backup: bind to the primary first")
}
