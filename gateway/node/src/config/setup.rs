//! What a node tells its peer of its configuration.

use std::fmt::Write;

use hmac::{Hmac, Mac};
use postern_engine::{Instrument, SessionConfig};
use postern_standby::Setup;
use sha2::Sha256;

use super::{Config, LimitsText};

/// Beyond so many instruments, the summary has only their digest.
const INSTRUMENTS_MAX: usize = 1000;

impl Config {
    /// What its peer is told of it.
    pub fn setup(&self) -> Setup {
        let key = self.pair.as_ref().map(|pair| pair.key.as_bytes()).unwrap_or_default();
        Setup { key: key.into(), names: self.names(), summary: self.summary(key) }
    }

    fn names(&self) -> String {
        let (mut text, sessions) = (String::new(), &self.engine.sessions);
        for session in sessions {
            let _ = writeln!(text, "session {}{}", session.name, login(session));
        }
        for it in &self.engine.instruments {
            let Instrument { name, security_id: id, tick, .. } = it;
            let session = sessions[it.session].name;
            let _ = writeln!(text, "instrument {name}: security_id {id} on {session}, tick {tick}");
            for (key, value) in self.particulars(it) {
                let _ = writeln!(text, "instrument {name}: {key} {value}");
            }
        }
        for client in &self.clients {
            let _ = writeln!(text, "client {}: id {}", client.name, client.id);
            if let Some(theirs) = client.fix_comp_id {
                let _ = writeln!(text, "client {}: {theirs} to {}", client.name, self.fix_comp_id);
            }
        }
        text
    }

    /// A client's key appears as an HMAC, so only a holder of `pair_key` can test a guess at it.
    fn summary(&self, pair_key: &[u8]) -> String {
        let is_instrument = |line: &String| line.starts_with("instrument ");
        let (instruments, mut lines): (Vec<_>, Vec<_>) =
            self.limits_text().0.into_iter().partition(is_instrument);
        match instruments.len() {
            ..=INSTRUMENTS_MAX => lines.extend(instruments),
            count => {
                let digest = LimitsText(instruments).digest();
                lines.push(format!("instruments: {count} with the digest {digest:016x}"));
            }
        }
        let sessions = self.engine.sessions.iter();
        lines.extend(sessions.map(|it| format!("login of session {}{}", it.name, login(it))));
        for (name, key) in self.clients.iter().filter_map(|it| Some((it.name, it.key.as_ref()?))) {
            let mac = Hmac::<Sha256>::new_from_slice(pair_key).expect("any length will do");
            let digest = mac.chain_update(b"client key ").chain_update(key).finalize().into_bytes();
            lines.push(format!("key of client {name}: one with the digest {digest:.8x}"));
        }
        lines.join("\n") + "\n"
    }
}

/// How a line about a session ends.
pub(crate) fn login(session: &SessionConfig) -> String {
    format!(": {} login {}", session.settings.protocol(), session.settings.login())
}
