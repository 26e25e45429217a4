//! What may change while a node runs.

use anyhow::{Result, bail};
use toml::{Table, Value};

use super::Config;

/// The keys that a reload takes, as paths. An array on the way stands for each of its tables.
const RELOADED: [&[&str]; 11] = [
    &["limits"],
    &["account"],
    &["client"],
    &["instrument"],
    &["instruments_file"],
    &["pair", "key_file"],
    &["session", "key_file"],
    &["session", "orders_per_second"],
    &["session", "cancels_per_second"],
    &["session", "ilink3", "access_key_id"],
    &["session", "ilink3", "accounts"],
];

impl Config {
    /// The configuration that its file has now, if that differs only in what a reload takes.
    pub(crate) fn reloaded(&self) -> Result<Self> {
        let (mut new, file) = (Self::load(&self.path)?, self.path.display());
        let (ours, theirs) = (self.fixed()?, new.fixed()?);
        let differs = |&key: &&String| ours.get(key) != theirs.get(key);
        if let Some(key) = ours.keys().chain(theirs.keys()).find(differs) {
            bail!("{file}: the change to `{key}` needs a restart");
        }
        for client in &self.clients {
            let name = client.name;
            if new.client(name).is_some_and(|it| it.id != client.id) {
                bail!("{file}: client {name} must keep its id, by which its orders are known");
            }
        }
        for (index, theirs) in new.engine.sessions.iter_mut().enumerate() {
            let (mut ours, name) = (self.engine.sessions[index].settings.clone(), theirs.name);
            if ours.login() != theirs.settings.login() {
                bail!("{file}: session {name}'s new key is another login, which needs a restart");
            }
            if let Some((old, newer)) = ours.keyring_mut().zip(theirs.settings.keyring_mut()) {
                // The node itself writes to such a file.
                if self.key_files[index] != new.key_files[index] {
                    bail!("{file}: the change to session {name}'s `key_file` needs a restart");
                }
                old.filed = newer.filed;
                newer.clone_from(old);
            }
        }
        Ok(new)
    }

    /// The file, less all that a reload takes.
    fn fixed(&self) -> Result<Table> {
        let mut file: Table = self.text.parse()?;
        RELOADED.iter().for_each(|path| remove(&mut file, path));
        Ok(file)
    }

    /// What `new` changes that its [`limits_text`](Self::limits_text) does not show. No key is given away.
    pub(crate) fn other_changes(&self, new: &Self) -> Vec<String> {
        let mut changes = Vec::new();
        let mut compare = |is_same: bool, what: String| {
            changes.extend((!is_same).then(|| format!("now {what} has changed")));
        };
        for (old, new) in self.clients.iter().filter_map(|it| Some((it, new.client(it.name)?))) {
            compare(old.key == new.key, format!("client {}'s key", old.name));
            compare(old.uid == new.uid, format!("client {}'s uid", old.name));
        }
        for (index, session) in self.engine.sessions.iter().enumerate() {
            let [ours, theirs] = [self, new].map(|config| {
                let settings = config.engine.sessions[index].settings.ilink3();
                let key = (config.session_keys[index], settings.map(|it| it.access_key_id));
                (key, settings.map(|it| &it.accounts))
            });
            compare(ours.0 == theirs.0, format!("session {}'s key", session.name));
            compare(ours.1 == theirs.1, format!("session {}'s list of accounts", session.name));
        }
        let [ours, theirs] = [self, new].map(|it| it.pair.as_ref().map(|pair| &pair.key));
        compare(ours == theirs, "the pair's key".into());
        let is_same = |(name, tags)| new.identities.0.get(name).is_none_or(|theirs| theirs == tags);
        let is_same = self.identities.0.iter().all(is_same);
        compare(is_same, "what FIX clients may say of an instrument".into());
        changes
    }
}

fn remove(table: &mut Table, path: &[&str]) {
    let [key, rest @ ..] = path else { return };
    match table.get_mut(*key) {
        _ if rest.is_empty() => drop(table.remove(*key)),
        Some(Value::Table(inner)) => remove(inner, rest),
        Some(Value::Array(tables)) => {
            tables.iter_mut().filter_map(Value::as_table_mut).for_each(|inner| remove(inner, rest));
        }
        _ => {}
    }
}
