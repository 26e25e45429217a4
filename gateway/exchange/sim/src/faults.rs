//! The faults that wait for a message from the member, in every protocol.

use crate::control::Fault;
use crate::offence::Offence;

pub(crate) const NOT_LOGGED_ON: &str = "the member is not logged on";

#[derive(Default)]
pub(crate) struct Faults {
    /// The code, and how many more times.
    reject_logons: (u16, u32),
    /// The reject, and whether the request uses up its number.
    pub reject_next: Option<(Offence, bool)>,
    pub pending_first: bool,
    refuse_mass_requests: bool,
}

impl Faults {
    /// Takes a fault that the protocol has no way of its own with.
    pub fn arm(&mut self, fault: Fault) -> Result<(), &'static str> {
        match fault {
            Fault::RejectLogons { code, count } => self.reject_logons = (code, count),
            Fault::RejectNext { code, text, consumed } => {
                self.reject_next = Some((Offence::blameless(code, text), consumed));
            }
            Fault::PendingFirst(on) => self.pending_first = on,
            Fault::RefuseMassRequests(on) => self.refuse_mass_requests = on,
            Fault::Heal => *self = Self::default(),
            _ => return Err("the session's protocol has no such fault"),
        }
        Ok(())
    }

    /// Fails with the protocol's `code` while mass requests are refused.
    pub fn check_mass_request(&self, code: u16) -> Result<(), Offence> {
        if self.refuse_mass_requests {
            return Err(Offence::blameless(code, "mass requests are not available"));
        }
        Ok(())
    }

    /// Fails if this logon is one of those to be rejected.
    pub fn check_logon(&mut self) -> Result<(), Offence> {
        let (code, count @ 1..) = self.reject_logons else { return Ok(()) };
        self.reject_logons.1 = count - 1;
        Err(Offence::blameless(code, "rejected by the exchange"))
    }
}
