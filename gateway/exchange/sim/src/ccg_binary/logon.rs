//! Logon, and the replay that follows it.

use super::codes::logon as code;
use super::frame::{Draft, Message};
use super::{Gateway, RejectType};
use crate::acceptor::{Desk, Ending, LinkId};
use crate::control::Rule;
use crate::offence::Offence;

impl Gateway {
    pub(super) fn log_on(&mut self, desk: &mut Desk, link: LinkId, m: &Message) {
        let seen = match self.check_logon(desk, link, m) {
            Ok(seen) => seen,
            Err(offence) => return self.reject_logon(desk, link, m, &offence),
        };
        self.lobby.leave(link);
        self.feed.attach(link, desk.now.mono);
        (self.restarted, self.tested) = (false, false);
        let reply = Draft::new(b'A').number("LastMsgSeqNum", self.last_received.into());
        self.send(desk, &reply.text("LoginName", m.text("LoginName")));
        self.feed.replay(seen + 1..self.feed.next());
        self.repeat_latest(desk);
    }

    fn is_own(&self, logon: &Message) -> bool {
        logon.text("LoginName") == self.settings.sle_id.text().as_bytes()
    }

    /// Returns the number of the last message that the member has.
    fn check_logon(&mut self, desk: &Desk, link: LinkId, m: &Message) -> Result<u64, Offence> {
        self.faults.check_logon()?;
        if !desk.is_primary(link) {
            return Err(Offence::blameless(code::UNAVAILABLE, "this gateway is on standby"));
        } else if !self.is_own(m) {
            let known = self.known_ids.iter().any(|id| id.text().as_bytes() == m.text("LoginName"));
            let (code, text) = match known {
                true => (code::WRONG_CONNECTION, "the port is another SLE's"),
                false => (code::DISABLED, "the SLE id is unknown"),
            };
            return Err(Offence::new(code, Rule::Authentication, text));
        } else if let Some(holder) = self.feed.link() {
            let rule = if holder == link { Rule::Handshake } else { Rule::OneLogon };
            return Err(Offence::new(
                code::ALREADY_LOGGED_ON,
                rule,
                "the SLE is already logged on",
            ));
        }
        let claimed = m.int("LastMsgSeqNum");
        u64::try_from(claimed).ok().filter(|&seen| seen < self.feed.next()).ok_or_else(|| Offence {
            code: code::SEQUENCE_NUMBER,
            // Nothing on the wire has told the member that a new day began.
            rule: (claimed < 0 || !self.restarted).then_some(Rule::Sequence),
            text: format!("message {claimed} was never sent"),
        })
    }

    fn reject_logon(&mut self, desk: &mut Desk, link: LinkId, m: &Message, offence: &Offence) {
        offence.record(desk);
        let kind = match self.settings.reject_type {
            RejectType::J => b'j',
            RejectType::L => b'l',
        };
        let mut reject = Draft::new(kind)
            .text("RejCode", &[b'0' + offence.code as u8])
            .text("Text", offence.text.as_bytes());
        if self.is_own(m) {
            reject = reject
                .number("LastMsgSeqNumRcvd", self.last_received.into())
                .number("LastMsgSeqNumSent", self.feed.next() - 1);
        }
        desk.send(link, reject.bytes());
        self.close(desk, link, Ending::Broken);
    }
}
