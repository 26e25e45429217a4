//! A witness for a pair on two hosts: one key in etcd, reached through its v3 JSON gateway.
//!
//! The key holds a claim's stored form, and is absent for the default claim. A question may safely
//! be put twice, to one member or to two: a swap that has already happened fails its comparison,
//! and is answered with the claim that it wrote.

mod endpoint;
mod messages;
mod settings;

use std::fmt;
use std::path::Path;
use std::time::{Duration, Instant};

use self::endpoint::{Endpoint, Failure};
use self::messages::{Credentials, Reply, Request, Token};
pub use self::settings::Settings;
use super::{Answer, Question, Store};

/// A key in an etcd cluster. An answer takes at most the timeout for each endpoint.
pub struct Etcd {
    /// The first is the last that worked.
    endpoints: Vec<Endpoint>,
    key: String,
    timeout: Duration,
    credentials: Option<Credentials>,
    /// Good at every member.
    token: Option<Token>,
}

impl Etcd {
    /// Checks the settings and reads the files that they name, relative to `base`. Nothing is sent
    /// before the first question.
    pub fn new(settings: &Settings, base: &Path) -> Result<Self, String> {
        settings.check()?;
        let tls = settings.tls(base)?;
        Ok(Self {
            endpoints: settings.endpoints.iter().map(|url| Endpoint::new(url, &tls)).collect(),
            key: settings.key.clone(),
            timeout: Duration::from_millis(settings.timeout_ms),
            credentials: settings.credentials(base)?,
            token: None,
        })
    }

    /// Asks the first endpoint. Logging in costs etcd a password hash, so it waits to be demanded.
    fn ask(&mut self, request: &Request) -> Result<Reply, Failure> {
        let (endpoint, deadline) = (&mut self.endpoints[0], Instant::now() + self.timeout);
        match (endpoint.call(request, self.token.as_ref(), deadline), &self.credentials) {
            (Err(Failure::Unauthenticated(_)), Some(credentials)) => {
                self.token = None;
                self.token = endpoint.call(&Request::log_in(credentials), None, deadline)?.token;
                endpoint.call(request, self.token.as_ref(), deadline)
            }
            (outcome, _) => outcome,
        }
    }

    /// Asks each endpoint in turn, until one answers.
    fn call(&mut self, request: &Request) -> Result<Reply, String> {
        let (token_before, mut failures) = (self.token.clone(), Vec::new());
        for _ in 0..self.endpoints.len() {
            match self.ask(request) {
                Ok(reply) => return Ok(reply),
                Err(failure) => failures.push(format!("{}: {failure}", self.endpoints[0].url())),
            }
            self.endpoints.rotate_left(1);
        }
        // A bad token is not always refused. A rebuilt cluster waits, in silence, for its log to
        // reach the index that the token names.
        if self.token == token_before {
            self.token = None;
        }
        Err(format!("etcd at {}", failures.join("; at ")))
    }

    fn kills_key(&self) -> String {
        format!("{}/kills", self.key)
    }
}

impl Store for Etcd {
    fn answer(&mut self, question: Question) -> Answer {
        let request = match question {
            Question::Read => Request::read(&self.key),
            Question::Swap { from, to } => Request::swap(&self.key, from, to),
        };
        self.call(&request)?.claim().map_err(|why| format!("etcd key {}: {why}", self.key))
    }

    fn write_kills(&mut self, stored: &str) -> Result<(), String> {
        self.call(&Request::write(&self.kills_key(), stored)).map(drop)
    }

    fn read_kills(&mut self) -> Result<Vec<u8>, String> {
        self.call(&Request::read(&self.kills_key()))?.value().map(Option::unwrap_or_default)
    }
}

impl fmt::Debug for Etcd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let urls: Vec<_> = self.endpoints.iter().map(Endpoint::url).collect();
        f.debug_struct("Etcd")
            .field("endpoints", &urls)
            .field("key", &self.key)
            .finish_non_exhaustive()
    }
}
