//! The secret that signs a logon.

use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, Mac};
use sha2::Sha256;

/// An HMAC-SHA256 key. It parses from base64url, and is never shown.
#[derive(Clone, Default)]
pub struct Key(Vec<u8>);

/// A text that is not a [`Key`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the key must be base64url: letters, digits, `-` and `_`")]
pub struct KeyError;

impl Key {
    /// The key with these bytes.
    pub fn new(bytes: &[u8]) -> Self {
        Self(bytes.to_owned())
    }

    /// Whether `signature` is this key's, over the values joined by line feeds.
    pub(super) fn verifies(&self, values: &[String], signature: &[u8]) -> bool {
        let mac = Hmac::<Sha256>::new_from_slice(&self.0).expect("HMAC takes any length of key");
        mac.chain_update(values.join("\n")).verify_slice(signature).is_ok()
    }
}

impl FromStr for Key {
    type Err = KeyError;

    fn from_str(text: &str) -> Result<Self, KeyError> {
        let bytes = URL_SAFE_NO_PAD.decode(text.trim_end_matches('=')).ok();
        bytes.filter(|bytes| !bytes.is_empty()).map(Self).ok_or(KeyError)
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(..)")
    }
}
