use postern_api::session::ClientId;
use postern_api::{Account, Name};
use postern_venues::{ConnectSettings, Settings};

use crate::{Instrument, Rules};

/// How many records the engine may run ahead of the last that cannot be lost.
///
/// This bounds a lost tail, and recovery relies on the bound that the *previous* run kept. A later
/// release may lower what it uses, but must go on assuming this.
pub const WINDOW: u32 = 1 << 16;

/// What an engine is set up with.
#[derive(Debug, Clone)]
pub struct Config {
    /// The venue sessions. The engine's methods name one by its index here.
    pub sessions: Vec<SessionConfig>,
    /// What may be traded.
    pub instruments: Vec<Instrument>,
    /// By whom, and within what limits.
    pub rules: Rules,
    /// How many orders a trading day may have, and how many changes besides.
    pub max_orders: usize,
    /// An order or replace that has waited longer than this is refused.
    pub max_request_age_ms: u32,
    /// [`WINDOW`], except in simulations that want to meet it.
    pub window: u32,
}

/// One venue session.
#[derive(Debug, Clone)]
pub struct SessionConfig {
    /// Its name.
    pub name: Name,
    /// How it reaches the venue.
    pub connect: ConnectSettings,
    /// Its protocol's settings.
    pub settings: Settings,
    /// By endpoint, the `HOST:PORT` to look up before each attempt, where it is not an address.
    pub hosts: Vec<Option<String>>,
    /// The clients that get its reports, if it is a drop copy.
    pub subscribers: Vec<ClientId>,
}

impl Config {
    /// The index of the session that trades what the session at `index` reports on.
    pub fn source(&self, index: usize) -> usize {
        let copied = self.sessions[index].settings.drop_copy_of();
        self.sessions.iter().position(|session| Some(session.name) == copied).unwrap_or(index)
    }

    /// By session, the account that the venue books an order to if that names none.
    pub fn own_accounts(&self) -> Vec<Account> {
        let all = || self.sessions.iter().map(|session| &session.settings);
        all().map(|settings| settings.own_account(all())).collect()
    }
}
