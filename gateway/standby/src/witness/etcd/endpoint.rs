//! The connection to one member of the cluster.

use std::fmt;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use serde_json::Value;
use ureq::config::Config;
use ureq::http::{Response, StatusCode, Uri};
use ureq::tls::TlsConfig;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};
use ureq::{Agent, Body};

use super::messages::{Reply, Request, Token};

/// A reply about a claim takes a few hundred bytes.
const REPLY_BYTES_MAX: u64 = 64 << 10;

/// How much of a refusal is quoted.
const REFUSAL_CHARS_MAX: usize = 200;

/// How etcd says that a token is missing, has expired, or predates a change of users or roles.
/// Two of these share their code with unrelated refusals, so only the words tell them apart.
const LOGIN_DEMANDS: [&str; 3] =
    ["user name is empty", "invalid auth token", "revision of auth store is old"];

pub struct Endpoint {
    url: String,
    config: Config,
    /// Holds the connection open, from one exchange that went well to the next.
    kept: Option<Agent>,
}

impl Endpoint {
    pub fn new(url: &str, tls: &TlsConfig) -> Self {
        let config = Config::builder()
            .tls_config(tls.clone())
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .no_delay(true)
            .max_idle_age(Duration::MAX)
            .build();
        Self { url: url.trim_end_matches('/').into(), config, kept: None }
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// Sends a request and reads the reply, all by the deadline.
    pub fn call(
        &mut self,
        request: &Request,
        token: Option<&Token>,
        deadline: Instant,
    ) -> Result<Reply, Failure> {
        let kept = self.kept.take();
        let may_be_stale = kept.is_some();
        let agent = kept.unwrap_or_else(|| {
            Agent::with_parts(self.config.clone(), DefaultConnector::new(), ResolveOnce::default())
        });
        let mut post = agent
            .post(format!("{}{}", self.url, request.path))
            .content_type("application/json")
            // A member without a leader then says so at once, and another can be tried.
            .header("Grpc-Metadata-hasleader", "true");
        if let Some(Token(token)) = token {
            post = post.header("Authorization", token);
        }
        let left = deadline.saturating_duration_since(Instant::now());
        let post = post.config().timeout_global(Some(left)).build();
        let (status, body) = match post.send(request.body.to_string()).and_then(read) {
            Err(ureq::Error::Io(_)) if may_be_stale => return self.call(request, token, deadline),
            outcome => outcome.map_err(Failure::Transport)?,
        };
        self.kept = Some(agent);
        if status != StatusCode::OK {
            return Err(Failure::refusal(status, &body));
        }
        serde_json::from_str(&body).map_err(|_| Failure::NotEtcd)
    }
}

fn read(mut response: Response<Body>) -> Result<(StatusCode, String), ureq::Error> {
    let body = response.body_mut().with_config().limit(REPLY_BYTES_MAX).read_to_string()?;
    Ok((response.status(), body))
}

/// Left alone, an agent looks its host up for every request, on a new thread, even with a
/// connection open. A takeover should not wait for DNS. A failure ends the agent, and this with it.
#[derive(Debug, Default)]
struct ResolveOnce(OnceLock<ResolvedSocketAddrs>);

impl Resolver for ResolveOnce {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        if let Some(addresses) = self.0.get() {
            return Ok(addresses.clone());
        }
        let addresses = DefaultResolver::default().resolve(uri, config, timeout)?;
        Ok(self.0.get_or_init(|| addresses).clone())
    }
}

/// Why an endpoint gave no reply.
pub enum Failure {
    Transport(ureq::Error),
    /// Logging in may help.
    Unauthenticated(String),
    Refused(StatusCode, String),
    NotEtcd,
}

impl Failure {
    /// etcd refuses in JSON, but the HTTP server in front of it does so in plain text.
    fn refusal(status: StatusCode, body: &str) -> Self {
        let json: Value = serde_json::from_str(body).unwrap_or_default();
        let words = json["message"].as_str().or(json["error"].as_str()).unwrap_or(body).trim();
        let words: String =
            words.chars().filter(|c| !c.is_control()).take(REFUSAL_CHARS_MAX).collect();
        if LOGIN_DEMANDS.iter().any(|demand| words.contains(demand)) {
            return Self::Unauthenticated(words);
        }
        Self::Refused(status, words)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Transport(ureq::Error::Timeout(_)) => f.write_str("no answer within timeout_ms"),
            Self::Transport(ureq::Error::Io(error)) => error.fmt(f),
            Self::Transport(error) => error.fmt(f),
            Self::Unauthenticated(words) => write!(f, "needs user and password_file ({words})"),
            Self::Refused(StatusCode::NOT_FOUND, _) => f.write_str(
                "no v3 JSON gateway (needs etcd 3.4 or later, with enable-grpc-gateway)",
            ),
            Self::Refused(status, words) => write!(f, "{words} (HTTP {})", status.as_u16()),
            Self::NotEtcd => f.write_str("the reply is not etcd's"),
        }
    }
}
