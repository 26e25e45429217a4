//! What the FIX acceptor needs of the file.

use std::collections::HashSet;

use postern_api::Name;
use postern_engine::Config;
use postern_fix_acceptor::Identities;

use super::file::{self, File};
use super::invalid::{Result, require};

pub fn default_comp_id() -> Name {
    "POSTERN".parse().expect("it is a name")
}

pub fn check(file: &File) -> Result<()> {
    let mut taken = HashSet::new();
    for client in &file.client {
        let Some(name) = &client.fix_comp_id else { continue };
        require(file.fix_listen.is_some(), name, "a FIX client needs fix_listen")?;
        require(client.key_file.is_some(), name, "a FIX client needs a key_file")?;
        require(taken.insert(name.get_ref()), name, "two clients have this fix_comp_id")?;
    }
    // The acceptor recovers from the start of its trading day, which may have 25 hours.
    let keeps_enough = file.journal.keep_days.is_none_or(|days| days >= 2);
    file.fix_listen.as_ref().map_or(Ok(()), |listen| {
        require(keeps_enough, listen, "the FIX acceptor needs keep_days to be 2 or more")
    })
}

/// Each instrument's stated tags, and those that follow from its other keys.
pub fn identities(tables: &[file::Instrument], engine: &Config) -> Identities {
    let identity = |(table, it): (&file::Instrument, &postern_engine::Instrument)| {
        let mut tags = table.fix_tags.clone().unwrap_or_default().0;
        tags.push((48, it.name.to_string()));
        tags.extend(table.security_id.as_ref().map(|id| (48, id.to_string())));
        tags.extend(table.symbol.as_ref().map(|symbol| (48, symbol.to_string())));
        // Only a venue that asks for the currency means a MIC by the market.
        if let Some((currency, market)) = table.currency.as_ref().zip(table.market.as_ref()) {
            tags.extend([(15, currency.to_string()), (207, market.to_string())]);
        }
        if !it.legs.is_empty() {
            tags.extend([(167, "MLEG".into()), (167, "FUT".into()), (167, "OPT".into())]);
        }
        (it.name, tags)
    };
    Identities(tables.iter().zip(&engine.instruments).map(identity).collect())
}
