//! The faults that wait for a message from the member, in every protocol.

use crate::control::Fault;
use crate::rejection::{Outcome, Rejection};

pub(crate) const NOT_LOGGED_ON: &str = "the member is not logged on";

#[derive(Default)]
pub(crate) struct Faults {
    logons_to_reject: u32,
    logon_reject_code: u16,
    /// The reject, and whether the request uses up its number.
    pub reject_next: Option<(Rejection, bool)>,
    pub pending_first: bool,
    refuse_mass_requests: bool,
}

impl Faults {
    /// Arms a fault that needs no handling of the protocol's own.
    pub fn arm(&mut self, fault: Fault) -> Result<(), &'static str> {
        match fault {
            Fault::RejectLogons { code, count } => {
                self.logons_to_reject = count;
                self.logon_reject_code = code;
            }
            Fault::RejectNext { code, text, consumed } => {
                self.reject_next = Some((Rejection::blameless(code, text), consumed));
            }
            Fault::PendingFirst(on) => self.pending_first = on,
            Fault::RefuseMassRequests(on) => self.refuse_mass_requests = on,
            Fault::Heal => *self = Self::default(),
            _ => return Err("the session's protocol has no such fault"),
        }
        Ok(())
    }

    /// Fails with the protocol's `code` while mass requests are refused.
    pub fn check_mass_request(&self, code: u16) -> Outcome {
        if self.refuse_mass_requests {
            return Err(Rejection::blameless(code, "mass requests are not available"));
        }
        Ok(())
    }

    /// Fails if this logon is one of those to be rejected.
    pub fn check_logon(&mut self) -> Outcome {
        let Some(fewer) = self.logons_to_reject.checked_sub(1) else { return Ok(()) };
        self.logons_to_reject = fewer;
        Err(Rejection::blameless(self.logon_reject_code, "rejected by the exchange"))
    }
}
