//! Where the cluster is, and how the node and the cluster come to trust each other.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::RootCertStore;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::ParsedCertificate;
use rustls::sign::CertifiedKey;
use serde::Deserialize;
use ureq::http::Uri;
use ureq::tls::{Certificate, ClientCert, PrivateKey, RootCerts, TlsConfig};

use super::messages::Credentials;

const TIMEOUT_MS_MAX: u64 = 60_000;

/// The etcd witness's settings.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// Members of one cluster, each `http://host:port` or `https://host:port`.
    pub endpoints: Vec<String>,
    /// The key that holds the claim: the same for both nodes, and used by no other pair.
    pub key: String,
    /// How long each endpoint has to answer, connecting and logging in included.
    #[serde(default = "default_timeout_ms")]
    pub timeout_ms: u64,
    /// The only authorities trusted to vouch for the members, in PEM. Required for `https`.
    pub ca_file: Option<PathBuf>,
    /// This node's certificate chain, in PEM, for a cluster that asks for one.
    pub cert_file: Option<PathBuf>,
    /// That certificate's private key, in PEM, unencrypted.
    pub key_file: Option<PathBuf>,
    /// The user to log in as. The gateway never takes a certificate's name for one.
    pub user: Option<String>,
    /// That user's password. A line ending after it is ignored.
    pub password_file: Option<PathBuf>,
}

fn default_timeout_ms() -> u64 {
    250
}

impl Settings {
    /// Checks all that can be checked without opening a file.
    pub(super) fn check(&self) -> Result<(), String> {
        if self.endpoints.is_empty() {
            return Err("endpoints: at least one is needed".into());
        }
        for (index, url) in self.endpoints.iter().enumerate() {
            // Named by position, because a mistaken one may have a password in it.
            let entry = index + 1;
            self.check_endpoint(url).map_err(|why| format!("endpoints: entry {entry} {why}"))?;
        }
        if self.key.is_empty() {
            return Err("key: must not be empty".into());
        }
        if !(1..=TIMEOUT_MS_MAX).contains(&self.timeout_ms) {
            return Err(format!("timeout_ms: must be from 1 to {TIMEOUT_MS_MAX}"));
        }
        Ok(())
    }

    fn check_endpoint(&self, url: &str) -> Result<(), &'static str> {
        let scheme = url.parse::<Uri>().ok().and_then(|uri| {
            let (scheme, host, port) = (uri.scheme_str()?, uri.host()?, uri.port_u16()?);
            let is_bare = url.trim_end_matches('/') == format!("{scheme}://{host}:{port}");
            (is_bare && !host.is_empty()).then(|| scheme.to_owned())
        });
        match scheme.as_deref() {
            Some("https") if self.ca_file.is_none() => Err("is https, which needs ca_file"),
            Some("http") if self.ca_file.is_some() || self.cert_file.is_some() => {
                Err("is http, which would not use ca_file or cert_file")
            }
            Some("http" | "https") => Ok(()),
            _ => Err("must be http://host:port or https://host:port"),
        }
    }

    pub(super) fn tls(&self, base: &Path) -> Result<TlsConfig, String> {
        #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds quickly")]
        let provider = rustls::crypto::ring::default_provider();
        let roots = self.ca_file.as_ref().map(|path| load("ca_file", &base.join(path), roots));
        let identity = match (&self.cert_file, &self.key_file) {
            (Some(cert), Some(key)) => {
                Some(identity(&base.join(cert), &base.join(key), &provider)?)
            }
            (Some(_), None) => return Err("cert_file: needs key_file".into()),
            (None, Some(_)) => return Err("key_file: needs cert_file".into()),
            (None, None) => None,
        };
        Ok(TlsConfig::builder()
            .root_certs(RootCerts::new_with_certs(&roots.transpose()?.unwrap_or_default()))
            .client_cert(identity)
            .unversioned_rustls_crypto_provider(Arc::new(provider))
            .build())
    }

    pub(super) fn credentials(&self, base: &Path) -> Result<Option<Credentials>, String> {
        match (&self.user, &self.password_file) {
            (Some(user), _) if user.is_empty() => Err("user: must not be empty".into()),
            (Some(user), Some(path)) => {
                let password = load("password_file", &base.join(path), password)?;
                Ok(Some(Credentials { user: user.clone(), password }))
            }
            (Some(_), None) => Err("user: needs password_file".into()),
            (None, Some(_)) => Err("password_file: needs user".into()),
            (None, None) => Ok(None),
        }
    }
}

type Parsed<T> = Result<T, Box<dyn Error>>;

/// Reads and parses the file that a setting names.
fn load<T>(setting: &str, path: &Path, parse: impl Fn(&[u8]) -> Parsed<T>) -> Result<T, String> {
    let parsed = std::fs::read(path).map_err(Into::into).and_then(|bytes| parse(&bytes));
    parsed.map_err(|why| format!("{setting}: {}: {why}", path.display()))
}

fn password(bytes: &[u8]) -> Parsed<String> {
    match str::from_utf8(bytes)?.trim_end_matches(['\r', '\n']) {
        "" => Err("it is empty".into()),
        password => Ok(password.into()),
    }
}

fn certificates(pem: &[u8]) -> Parsed<Vec<CertificateDer<'static>>> {
    let found = CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>().ok();
    Ok(found.filter(|found| !found.is_empty()).ok_or("it holds no certificate in PEM")?)
}

fn converted(certificates: &[CertificateDer]) -> Vec<Certificate<'static>> {
    certificates.iter().map(|der| Certificate::from_der(der).to_owned()).collect()
}

/// Tried out here, because the HTTP client would pass over a bad one without a word.
fn roots(pem: &[u8]) -> Parsed<Vec<Certificate<'static>>> {
    let roots = certificates(pem)?;
    roots.iter().try_for_each(|root| RootCertStore::empty().add(root.clone()))?;
    Ok(converted(&roots))
}

/// Tried out here, because the HTTP client would panic at a bad one when it first connects.
fn identity(cert: &Path, key: &Path, provider: &CryptoProvider) -> Result<ClientCert, String> {
    let chain = load("cert_file", cert, |pem| {
        let chain = certificates(pem)?;
        ParsedCertificate::try_from(&chain[0])?;
        Ok(chain)
    })?;
    load("key_file", key, |pem| {
        let der = PrivateKeyDer::from_pem_slice(pem)
            .map_err(|_| "it holds no unencrypted private key in PEM")?;
        CertifiedKey::from_der(chain.clone(), der, provider)
            .map_err(|error| format!("it cannot sign for cert_file: {error}"))?;
        Ok(ClientCert::new_with_certs(&converted(&chain), PrivateKey::from_pem(pem)?))
    })
}
