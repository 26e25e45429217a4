//! Logon, and the replay that follows it.

use super::codes::logon as code;
use super::frame::{Draft, Message};
use super::{Gateway, RejectType};
use crate::acceptor::{Context, Ending, LinkId};
use crate::control::Rule;
use crate::rejection::{Outcome, Rejection};

impl Gateway {
    pub fn log_on(&mut self, cx: &mut Context, link: LinkId, m: &Message) {
        let seen = match self.check_logon(cx, link, m) {
            Ok(seen) => seen,
            Err(rejection) => return self.reject_logon(cx, link, m, &rejection),
        };
        self.outbound.log_on(cx, link);
        self.restarted = false;
        self.tested = false;
        let reply = Draft::new(b'A').number("LastMsgSeqNum", self.last_received.into());
        self.send(cx, &reply.text("LoginName", m.text("LoginName")));
        self.outbound.replay(seen + 1..self.outbound.next());
        self.repeat_latest(cx);
    }

    fn is_own(&self, logon: &Message) -> bool {
        logon.text("LoginName") == self.settings.sle_id.text().as_bytes()
    }

    /// Returns the number of the last message that the member has.
    fn check_logon(&mut self, cx: &Context, link: LinkId, m: &Message) -> Outcome<u64> {
        self.faults.check_logon()?;
        if !cx.is_primary(link) {
            return Err(Rejection::blameless(code::UNAVAILABLE, "this gateway is on standby"));
        } else if !self.is_own(m) {
            let known = self.known_ids.iter().any(|id| id.text().as_bytes() == m.text("LoginName"));
            let (code, text) = match known {
                true => (code::WRONG_CONNECTION, "the port is another SLE's"),
                false => (code::DISABLED, "the SLE id is unknown"),
            };
            return Err(Rejection::new(code, Rule::Authentication, text));
        } else if let Some(holder) = self.outbound.link() {
            let rule = if holder == link { Rule::Handshake } else { Rule::OneLogon };
            let text = "the SLE is already logged on";
            return Err(Rejection::new(code::ALREADY_LOGGED_ON, rule, text));
        }
        let claimed = m.int("LastMsgSeqNum");
        u64::try_from(claimed).ok().filter(|&seen| seen < self.outbound.next()).ok_or_else(|| {
            Rejection {
                code: code::SEQUENCE_NUMBER,
                // Nothing on the wire has told the member that a new day began.
                rule: (claimed < 0 || !self.restarted).then_some(Rule::Sequence),
                text: format!("message {claimed} was never sent"),
            }
        })
    }

    fn reject_logon(&mut self, cx: &mut Context, link: LinkId, m: &Message, rejection: &Rejection) {
        rejection.record(cx);
        let kind = match self.settings.reject_type {
            RejectType::J => b'j',
            RejectType::L => b'l',
        };
        let mut reject = Draft::new(kind)
            .text("RejCode", &[b'0' + rejection.code as u8])
            .text("Text", rejection.text.as_bytes());
        if self.is_own(m) {
            reject = reject
                .number("LastMsgSeqNumRcvd", self.last_received.into())
                .number("LastMsgSeqNumSent", self.outbound.next() - 1);
        }
        cx.send(link, reject.bytes());
        self.close(cx, link, Ending::Broken);
    }
}
