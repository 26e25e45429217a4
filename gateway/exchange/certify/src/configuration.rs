//! The configuration that a case runs under, derived from the one that it was given.
//!
//! The gateway under test is a single node with the case's sessions and one client. Its journal is
//! new, so that a case starts from a known state and leaves the operator's own journal alone. Key
//! files are the originals, so that a changed password ends up where the operator's node reads it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use postern_api::session::{ClientId, MAX_CLIENT};
use toml::{Table, Value};

pub(crate) const CLIENT: &str = "certify";
pub(crate) const CLIENT_ID: ClientId = MAX_CLIENT;

/// A gateway's configuration, and the directory that it goes in.
#[derive(Clone)]
pub(crate) struct GatewayConfig {
    pub directory: PathBuf,
    table: Table,
}

impl GatewayConfig {
    /// These `sessions` of the file `original`, in this order, with `settings` laid over each.
    pub fn derive(
        original: &Path,
        sessions: &[String],
        settings: &str,
        directory: PathBuf,
    ) -> Result<Self> {
        let original = std::path::absolute(original)?;
        let mut table: Table = std::fs::read_to_string(&original)?.parse()?;
        make_paths_absolute(&mut table, original.parent().context("the file has no directory")?);
        narrow(&mut table, sessions);
        let mut config = Self { directory: std::path::absolute(directory)?, table };
        sessions.iter().try_for_each(|session| config.change(session, settings))?;
        Ok(config)
    }

    /// Lays `settings` over a session. Their table `instrument` goes over each of its instruments.
    pub fn change(&mut self, session: &str, settings: &str) -> Result<()> {
        let mut settings: Table = settings.parse()?;
        let instrument = settings.remove("instrument");
        for (list, key, top) in
            [("instrument", "session", instrument), ("session", "name", Some(settings.into()))]
        {
            let (Some(Value::Array(entries)), Some(top)) = (self.table.get_mut(list), top) else {
                continue;
            };
            let own = entries.iter_mut().filter(|entry| text(entry, key) == Some(session));
            own.for_each(|entry| overlay(entry, top.clone()));
        }
        Ok(())
    }

    pub fn write(&self) -> Result<PathBuf> {
        let file = self.directory.join("gateway.toml");
        std::fs::create_dir_all(&self.directory)
            .and_then(|()| std::fs::write(&file, self.table.to_string()))
            .with_context(|| file.display().to_string())?;
        Ok(file)
    }
}

/// Lays `settings` over a whole file.
pub(crate) fn amend(file: &Path, settings: &str) -> Result<()> {
    let mut whole = Value::Table(std::fs::read_to_string(file)?.parse()?);
    overlay(&mut whole, Value::Table(settings.parse()?));
    Ok(std::fs::write(file, toml::to_string(&whole)?)?)
}

fn text<'a>(entry: &'a Value, key: &str) -> Option<&'a str> {
    entry.get(key)?.as_str()
}

fn narrow(table: &mut Table, sessions: &[String]) {
    table.retain(|key, value| match key {
        // Its one client trades under the instruments' limits alone.
        "pair" | "client_listen" | "shared_socket" | "fix_listen" | "limits" | "account" => false,
        "durability" => value.as_str() != Some("standby"),
        _ => true,
    });
    for (list, key) in [("session", "name"), ("instrument", "session")] {
        let place = |entry: &Value| sessions.iter().position(|it| text(entry, key) == Some(it));
        if let Some(Value::Array(entries)) = table.get_mut(list) {
            entries.retain(|entry| place(entry).is_some());
            entries.sort_by_key(place);
        }
    }
    let copies = drop_copies(table);
    let own = toml::toml! {
        data = "data"
        [[client]]
        name = CLIENT
        id = CLIENT_ID
        drop_copies = copies
    };
    table.extend(own);
}

/// The names of the sessions that are drop copies.
fn drop_copies(table: &Table) -> Vec<Value> {
    let sessions = table.get("session").and_then(Value::as_array).into_iter().flatten();
    let is_copy = |session: &&Table| session.values().any(|it| it.get("drop_copy_of").is_some());
    let copies = sessions.filter_map(Value::as_table).filter(is_copy);
    copies.filter_map(|session| session.get("name").cloned()).collect()
}

fn overlay(base: &mut Value, top: Value) {
    match (base, top) {
        (Value::Table(base), Value::Table(top)) => {
            for (key, value) in top {
                match base.get_mut(&key) {
                    Some(base) => overlay(base, value),
                    None => drop(base.insert(key, value)),
                }
            }
        }
        (Value::Array(base), Value::Array(top)) if top.iter().all(Value::is_table) => {
            base.iter_mut().zip(top).for_each(|(base, top)| overlay(base, top));
        }
        (base, top) => *base = top,
    }
}

/// Makes each path absolute, since the new file is in another directory.
fn make_paths_absolute(table: &mut Table, base: &Path) {
    for (key, value) in table {
        match value {
            Value::String(path) if key.ends_with("_file") || key.ends_with("_directory") => {
                *path = base.join(&*path).display().to_string();
            }
            Value::Table(table) => make_paths_absolute(table, base),
            Value::Array(list) => {
                let tables = list.iter_mut().filter_map(Value::as_table_mut);
                tables.for_each(|table| make_paths_absolute(table, base));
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
        make_paths_absolute(&mut table, Path::new("/etc"));
        narrow(&mut table, &["test".into()]);
        let mut config = GatewayConfig { directory: PathBuf::new(), table };
        config.change("test", "ilink3.location = 'GB'\ninstrument.tick = '1'").unwrap();
        let wanted = toml::toml! {
            data = "data"
            client = [{ name = "certify", id = 1023, drop_copies = [] }]
            instrument = [{ name = "B", session = "test", tick = "1" }]
            session = [
                { name = "test", key_file = "/etc/test", ilink3 = { firm_id = "1", location = "GB" } }
            ]
        };
        assert_eq!(config.table, wanted);
    }
}
