//! One session of a configuration, with its settings, key file and instruments.

use std::path::PathBuf;

use anyhow::{Context, Result};
use postern_api::{Name, Price, Side, Terms};
use postern_node::Config;
use postern_venues::{ConnectSettings, Listing, Settings};

/// Whether a session suits a case, given the sessions that have been chosen already.
pub(crate) type SessionFilter = fn(&SessionInfo, &[&SessionInfo]) -> bool;

#[derive(Clone)]
pub(crate) struct SessionInfo {
    pub name: String,
    pub settings: Settings,
    pub connect: ConnectSettings,
    pub key_file: PathBuf,
    pub instruments: Vec<Instrument>,
}

#[derive(Clone, Copy)]
pub(crate) struct Instrument {
    pub name: Name,
    pub tick: Price,
    /// Empty where the venue goes by numbers.
    pub listing: Listing,
    reference_price: Price,
}

impl SessionInfo {
    pub fn all_of(config: &Config) -> Vec<Self> {
        let session_info = |index: usize| {
            let session = &config.engine.sessions[index];
            let (settings, listings) = (session.settings.clone(), session.settings.listings());
            let own = config.engine.instruments.iter().filter(|it| it.session == index);
            let instruments = own.filter_map(|it| {
                Some(Instrument {
                    name: it.name,
                    tick: it.tick,
                    listing: listings.get(&it.security_id).copied().unwrap_or_default(),
                    reference_price: it.reference_price?,
                })
            });
            Self {
                name: session.name.to_string(),
                settings,
                connect: session.connect.clone(),
                key_file: config.key_files[index].clone(),
                instruments: instruments.collect(),
            }
        };
        (0..config.engine.sessions.len()).map(session_info).collect()
    }

    pub fn first_instrument(&self) -> Result<Instrument> {
        let first = self.instruments.first().copied();
        first.context("the session has no instrument with a reference_price")
    }

    pub fn instrument(&self, name: Name) -> Option<Instrument> {
        self.instruments.iter().find(|it| it.name == name).copied()
    }

    /// What its key file holds now.
    pub fn secret(&self) -> Result<String> {
        let about = || self.key_file.display().to_string();
        let bytes = std::fs::read(&self.key_file).with_context(about)?;
        Ok(postern_api::saved_text(&bytes).with_context(about)?.trim().to_owned())
    }
}

impl Instrument {
    /// The price so many `ticks` above the reference.
    pub fn price(&self, ticks: i64) -> Price {
        Price::from_nanos(self.reference_price.nanos().saturating_add(ticks * self.tick.nanos()))
    }

    /// A day order to buy. In the simulator it rests at 0 `ticks`, and trades at 1.
    pub fn buy(&self, lots: u64, ticks: i64) -> Terms {
        Terms::limit(self.name, Side::Buy, lots, self.price(ticks))
    }
}
