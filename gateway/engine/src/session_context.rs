//! What the engine's lower parts need to know of the session that they work for.

use std::io::Write;

use postern_api::session::{ClientId, SessionId};
use postern_api::{Name, Origin};
use postern_venues::{MassScope, MessageId, ReportFields};
use rustc_hash::FxHashMap;

use crate::Config;
use crate::risk::Throttles;

#[derive(Debug, Default)]
pub(crate) struct SessionContext {
    /// The session's number in the journal.
    pub id: SessionId,
    /// That of the session which it copies, or else its own.
    pub source: SessionId,
    pub name: Name,
    pub rules: SessionRules,
    /// How far the venue's clock is behind ours, in nanoseconds.
    pub clock_lag: i64,
    /// How many requests that the journal had never seen were answered in the current step.
    pub found: i32,
}

impl SessionContext {
    pub fn origin(&self, fields: &ReportFields) -> Option<Origin> {
        let MessageId { stream, number } = fields.origin;
        (number != 0).then_some(Origin { session: self.id, stream, number })
    }

    /// An instrument's name, or its number if the configuration lacks it.
    pub fn instrument(&self, security_id: i32) -> Name {
        self.rules.instruments.get(&security_id).copied().unwrap_or_else(|| {
            let mut field = [0; _];
            write!(&mut field[..], "#{security_id}").expect("a name holds any id");
            Name::from_field(field)
        })
    }
}

/// What the configuration says of one session. A reload replaces it.
#[derive(Debug, Default)]
pub(crate) struct SessionRules {
    /// Instruments by the venue's id.
    pub instruments: FxHashMap<i32, Name>,
    /// The clients that get its reports, if it is a drop copy.
    pub subscribers: Vec<ClientId>,
    pub throttles: Throttles,
    /// The mass requests that together cover all its orders.
    pub status_scopes: Vec<MassScope>,
    pub cancel_scopes: Vec<MassScope>,
}

impl SessionRules {
    pub fn new(config: &Config, index: usize) -> Self {
        let (source, settings) = (config.source(index), &config.sessions[index].settings);
        let own = config.instruments.iter().filter(|it| it.session == source);
        Self {
            instruments: own.map(|it| (it.security_id, it.name)).collect(),
            subscribers: config.sessions[index].subscribers.clone(),
            throttles: Throttles::of(config, index),
            status_scopes: settings.status_scopes(),
            cancel_scopes: settings.cancel_scopes(),
        }
    }

    /// Extends its mass requests to the scope of an instrument that only the journal has.
    pub fn cover(&mut self, scope: MassScope) {
        for scopes in [&mut self.status_scopes, &mut self.cancel_scopes] {
            if !scopes.iter().any(|it| [MassScope::Session, scope].contains(it)) {
                scopes.push(scope);
            }
        }
    }
}
