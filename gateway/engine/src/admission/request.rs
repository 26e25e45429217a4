//! A client's request, while the engine decides what to do with it.

use postern_api::session::{ClOrdId, ClientId, MILLISECOND, Now};
use postern_api::{Action, Cause, Request, RequestId};
use postern_journal::RequestType;

/// A request, and when its client sent it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ClientRequest {
    pub client: ClientId,
    pub request: Request,
    pub since: u64,
    /// It has been counted against its client's rate.
    pub counted: bool,
    /// Why it is not to be sent after all.
    pub cancel_reason: Option<Cause>,
    /// The cancel that has come for this order while it waits.
    pub withdrawn_by: Option<RequestId>,
    /// An operator has sent it to flatten a position, so no kill switch stops it.
    pub flattens: bool,
    /// No client sent it. It is checked and encoded, and leaves no trace.
    pub is_warm_up: bool,
}

impl ClientRequest {
    #[inline]
    pub fn new(client: ClientId, request: Request, since: u64) -> Self {
        Self {
            client,
            request,
            since,
            counted: false,
            cancel_reason: None,
            withdrawn_by: None,
            flattens: false,
            is_warm_up: false,
        }
    }

    /// Its ClOrdID at the venue.
    #[inline]
    pub fn cl_ord_id(&self) -> ClOrdId {
        ClOrdId::new(self.client, self.request.id)
    }

    /// The ClOrdID of the order that it enters or changes.
    #[inline]
    pub fn order(&self) -> ClOrdId {
        ClOrdId::new(self.client, self.request.order())
    }

    /// What it does, given that it is about one order.
    #[inline]
    pub fn kind(&self) -> RequestType {
        match self.request.action {
            Action::New(_) => RequestType::New,
            Action::Replace { .. } => RequestType::Replace,
            _ => RequestType::Cancel,
        }
    }

    pub fn waited_ms(&self, now: Now) -> u64 {
        (now.mono - self.since) / MILLISECOND
    }

    /// Since the first attempt.
    #[inline]
    pub fn age_ms(&self, now: Now) -> u64 {
        self.waited_ms(now) + u64::from(self.request.retry_age_ms.unwrap_or(0))
    }

    /// The time of the first attempt, since 1970.
    #[inline]
    pub fn made(&self, now: Now) -> u64 {
        now.wall.saturating_sub(self.age_ms(now) * MILLISECOND)
    }
}

/// What a request is about, as far as that is known.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Subject {
    /// The slot of the order that it changes.
    pub slot: Option<usize>,
    /// Its instrument's row.
    pub row: Option<usize>,
    /// The index of its session.
    pub session: Option<usize>,
}
