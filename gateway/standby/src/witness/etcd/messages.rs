//! What is said to etcd's JSON gateway, and what it says back.
//!
//! Bytes travel as base64, and a field that holds its default is left out.

use base64::prelude::{BASE64_STANDARD as BASE64, Engine};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use crate::witness::{Answer, Claim};

/// A user of etcd's. Like everything here that may hold a secret, it cannot be printed.
pub struct Credentials {
    pub user: String,
    pub password: String,
}

/// What logging in yields.
#[derive(Clone, PartialEq, Deserialize)]
pub struct Token(pub String);

pub struct Request {
    pub path: &'static str,
    pub body: Value,
}

impl Request {
    pub fn log_in(Credentials { user, password }: &Credentials) -> Self {
        Self { path: "/v3/auth/authenticate", body: json!({ "name": user, "password": password }) }
    }

    /// Not being serializable makes it linearizable: the member first hears from a quorum.
    pub fn read(key: &str) -> Self {
        let body = json!({ "key": BASE64.encode(key), "serializable": false });
        Self { path: "/v3/kv/range", body }
    }

    pub fn write(key: &str, value: &str) -> Self {
        let body = json!({ "key": BASE64.encode(key), "value": BASE64.encode(value) });
        Self { path: "/v3/kv/put", body }
    }

    /// One transaction, which ends by reading the key whichever way its comparison went.
    pub fn swap(key: &str, from: Claim, to: Claim) -> Self {
        let key = BASE64.encode(key);
        let compare = match stored(from) {
            Some(old) => json!({ "key": key, "result": "EQUAL", "target": "VALUE", "value": old }),
            None => json!({ "key": key, "result": "EQUAL", "target": "VERSION", "version": "0" }),
        };
        let write = match stored(to) {
            Some(new) => json!({ "request_put": { "key": key, "value": new } }),
            None => json!({ "request_delete_range": { "key": key } }),
        };
        let read = json!({ "request_range": { "key": key } });
        let body = json!({ "compare": [compare], "success": [write, read], "failure": [read] });
        Self { path: "/v3/kv/txn", body }
    }
}

/// The value that stands for a claim, unless the key's absence does.
fn stored(claim: Claim) -> Option<String> {
    (claim != Claim::default()).then(|| BASE64.encode(claim.to_string()))
}

/// The reply to any [`Request`] that succeeded.
#[derive(Deserialize)]
pub struct Reply {
    /// Required, so that some other server's `{}` is not taken for an absent key.
    #[serde(rename = "header")]
    _header: IgnoredAny,
    pub token: Option<Token>,
    #[serde(flatten)]
    range: Range,
    #[serde(default)]
    responses: Vec<Step>,
}

#[derive(Deserialize)]
struct Step {
    response_range: Option<Range>,
}

#[derive(Deserialize)]
struct Range {
    #[serde(default)]
    kvs: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    #[serde(default)]
    value: String,
}

impl Reply {
    /// What the key held after a read or a swap, unless it was absent.
    pub fn value(&self) -> Result<Option<Vec<u8>>, String> {
        let last_step = self.responses.last().and_then(|step| step.response_range.as_ref());
        let entry = last_step.unwrap_or(&self.range).kvs.first();
        entry.map(|it| BASE64.decode(&it.value)).transpose().map_err(|error| error.to_string())
    }

    /// The same as a claim.
    pub fn claim(&self) -> Answer {
        let Some(bytes) = self.value()? else { return Ok(Claim::default()) };
        let claim = String::from_utf8_lossy(&bytes).parse()?;
        // etcd compares bytes, so a claim spelled any other way could be read but never swapped.
        if stored(claim) != Some(BASE64.encode(bytes)) {
            return Err("it holds something that no node wrote".into());
        }
        Ok(claim)
    }
}
