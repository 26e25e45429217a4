//! Why a message is refused or a logon ended, and whether the member is to blame.

use std::fmt::Display;

use crate::acceptor::Context;
use crate::control::Rule;
use crate::market::Refusal;

/// A reason to refuse a message, or to end a logon.
pub(crate) struct Rejection {
    /// The protocol's code for it.
    pub code: u16,
    /// `None` when the member could not have known better.
    pub rule: Option<Rule>,
    pub text: String,
}

pub(crate) type Outcome<T = ()> = Result<T, Rejection>;

impl Rejection {
    pub fn new(code: u16, rule: Rule, text: impl Into<String>) -> Self {
        Self { code, rule: Some(rule), text: text.into() }
    }

    pub fn blameless(code: u16, text: impl Into<String>) -> Self {
        Self { code, rule: None, text: text.into() }
    }

    /// The market's refusal, which is the member's fault if it could have been foreseen.
    pub fn refused(code: u16, refusal: Refusal) -> Self {
        let rule = match refusal {
            Refusal::Duplicate => Some(Rule::ClientId),
            Refusal::OffTick | Refusal::Quantity | Refusal::Mismatch => Some(Rule::Order),
            _ => None,
        };
        Self { code, rule, text: refusal.to_string() }
    }

    pub fn record(&self, cx: &mut Context) {
        self.rule.inspect(|&rule| cx.violation(rule, &self.text));
    }

    /// Records it against one request.
    pub fn record_for(&self, cx: &mut Context, client_id: impl Display) {
        self.rule
            .inspect(|&rule| cx.violation(rule, format!("ClOrdID {client_id}: {}", self.text)));
    }
}

impl Rule {
    /// Fails with a breach of this rule, unless the condition `holds`.
    pub(crate) fn require(self, holds: bool, code: u16, text: &str) -> Outcome {
        if holds { Ok(()) } else { Err(Rejection::new(code, self, text)) }
    }
}

pub(crate) fn over_rate(code: u16) -> Rejection {
    Rejection::new(code, Rule::Throttle, "the message rate is exceeded")
}

/// Records a refusal that the member could have foreseen.
pub(crate) fn record_refusal(cx: &mut Context, client_id: impl Display, refusal: Refusal) {
    Rejection::refused(0, refusal).record_for(cx, client_id);
}
