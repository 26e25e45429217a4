//! The configuration that a case runs under, derived from the one that it was given.
//!
//! The gateway under test is a single node with one session and one client. Its journal is new, so
//! that a case starts from a known state and leaves the operator's own journal alone.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use postern_api::session::{ClientId, MAX_CLIENT};
use toml::{Table, Value};

pub(crate) const CLIENT: &str = "certify";
pub(crate) const CLIENT_ID: ClientId = MAX_CLIENT;

/// Writes into `directory` the configuration for `session` of the file `original`, with `settings`
/// laid over that session. Returns the new file.
pub(crate) fn derive(
    original: &Path,
    session: &str,
    settings: &str,
    directory: &Path,
) -> Result<PathBuf> {
    let original = std::path::absolute(original)?;
    let mut table: Table = std::fs::read_to_string(&original)?.parse()?;
    anchor_paths(&mut table, original.parent().context("the file has no directory")?);
    narrow(&mut table, session, settings.parse()?);
    let file = directory.join("gateway.toml");
    std::fs::create_dir_all(directory)
        .and_then(|()| std::fs::write(&file, table.to_string()))
        .with_context(|| file.display().to_string())?;
    Ok(file)
}

fn narrow(table: &mut Table, session: &str, settings: Table) {
    table.retain(|key, value| match key {
        "pair" | "client_listen" => false,
        "durability" => value.as_str() != Some("standby"),
        _ => true,
    });
    for (list, key) in [("session", "name"), ("instrument", "session")] {
        if let Some(Value::Array(entries)) = table.get_mut(list) {
            entries.retain(|entry| entry.get(key).and_then(Value::as_str) == Some(session));
        }
    }
    if let Some(Value::Table(session)) = table.get_mut("session").and_then(|list| list.get_mut(0)) {
        overlay(session, settings);
    }
    let own = toml::toml! {
        data = "data"
        [[client]]
        name = CLIENT
        id = CLIENT_ID
    };
    table.extend(own);
}

fn overlay(base: &mut Table, top: Table) {
    for (key, value) in top {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(base)), Value::Table(top)) => overlay(base, top),
            (_, value) => drop(base.insert(key, value)),
        }
    }
}

/// Makes each path absolute, since the new file is in another directory.
fn anchor_paths(table: &mut Table, base: &Path) {
    for (key, value) in table {
        match value {
            Value::String(path) if key.ends_with("_file") || key.ends_with("_directory") => {
                *path = base.join(&*path).display().to_string();
            }
            Value::Table(table) => anchor_paths(table, base),
            Value::Array(list) => {
                let tables = list.iter_mut().filter_map(Value::as_table_mut);
                tables.for_each(|table| anchor_paths(table, base));
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_of_a_pair_becomes_a_single_node_with_one_session() {
        let mut table = toml::toml! {
            data = "/var/lib/postern"
            durability = "standby"
            pair = { key_file = "pair" }
            client = [{ name = "desk", id = 1 }]
            instrument = [{ name = "A", session = "live" }, { name = "B", session = "test" }]
            session = [
                { name = "live", key_file = "live" },
                { name = "test", key_file = "test", ilink3 = { firm_id = "1", location = "US" } }
            ]
        };
        anchor_paths(&mut table, Path::new("/etc"));
        narrow(&mut table, "test", toml::toml! { ilink3.location = "GB" });
        let wanted = toml::toml! {
            data = "data"
            client = [{ name = "certify", id = 1023 }]
            instrument = [{ name = "B", session = "test" }]
            session = [
                { name = "test", key_file = "/etc/test", ilink3 = { firm_id = "1", location = "GB" } }
            ]
        };
        assert_eq!(table, wanted);
    }
}
