//! Passwords, and how a change of one survives a crash or a takeover.
//!
//! Before a change is sent, the old and the new password are sealed into the journal. Whichever
//! node logs on next tries one and then the other, and seals the one that worked.

use std::fmt;

use aes_gcm_siv::{AeadInPlace, Aes256GcmSiv, Nonce};
use hmac::{Hmac, Mac};
use postern_api::session::SealedPasswords;
use sha2::Sha256;

use crate::{Field, Host, Notice};

const LENGTH: usize = 32;

/// A password. It cannot be printed by accident.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Password(pub(crate) Field<LENGTH>);

impl Password {
    /// Takes a password of up to `longest` characters. The error does not quote it.
    pub fn parse(text: &str, longest: usize) -> Result<Self, String> {
        let field = text.parse().ok().filter(|_| text.len() <= longest && text.trim() == text);
        field.map(Self).ok_or_else(|| {
            format!("it must be 1 to {longest} printable ASCII characters, with no space at an end")
        })
    }

    /// The password itself.
    pub fn reveal(&self) -> &[u8] {
        self.0.bytes()
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password")
    }
}

/// What the journal knows of a session's passwords.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Passwords {
    /// The last one that the venue accepted.
    pub current: Password,
    /// The one asked for, while `changing`. Otherwise the one before the current.
    pub other: Password,
    /// A change may have been sent, and has had no answer.
    pub changing: bool,
}

/// A session's password as its key file had it, and the key that seals later ones.
#[derive(Debug, Clone, Default)]
pub struct Keyring {
    /// What the key file held at the start.
    pub filed: Password,
    key: Password,
}

/// Sealed passwords are their version, `changing`, a tag, and the two passwords encrypted with
/// AES-256-GCM-SIV. The first two bytes are its associated data. The nonce is fixed, which with
/// that cipher shows only whether two contents are equal.
const VERSION: u8 = 2;
const TAG: std::ops::Range<usize> = 2..18;

impl Keyring {
    /// Derives the sealing key from a secret that both nodes have, and no journal.
    pub fn set_key(&mut self, secret: &[u8], login: &str) {
        self.key.0.padded = digest(secret, &[b"postern passwords ", login.as_bytes()]);
    }

    fn cipher(&self) -> Aes256GcmSiv {
        aes_gcm_siv::KeyInit::new(&digest(&self.key.0.padded, &[b"aes-256-gcm-siv"]).into())
    }

    pub(crate) fn seal(&self, passwords: &Passwords) -> SealedPasswords {
        let mut sealed = [0; _];
        let (head, body) = sealed.split_at_mut(TAG.end);
        head[..TAG.start].copy_from_slice(&[VERSION, passwords.changing.into()]);
        body.copy_from_slice([passwords.current.0.padded, passwords.other.0.padded].as_flattened());
        let tag =
            self.cipher().encrypt_in_place_detached(&Nonce::default(), &head[..TAG.start], body);
        head[TAG].copy_from_slice(&tag.expect("two passwords are not too long"));
        SealedPasswords(sealed)
    }

    /// The contents of `sealed`, unless it is damaged or was made under another key.
    pub fn open(&self, sealed: &SealedPasswords) -> Option<Passwords> {
        let mut bytes = sealed.0;
        let (head, body) = bytes.split_at_mut(TAG.end);
        let (flags, tag) = head.split_at(TAG.start);
        let nonce = Nonce::default();
        match flags[0] {
            1 => self.decrypt_version_1(head, body)?,
            _ => self.cipher().decrypt_in_place_detached(&nonce, flags, body, tag.into()).ok()?,
        }
        let (&[current, other], _) = body.as_chunks() else { return None };
        let [current, other] = [current, other].map(|padded| Password(Field::trimmed(padded)));
        Some(Passwords { current, other, changing: flags[1] != 0 })
    }

    /// Version 1 used HMAC-SHA256 for the tag, and for a pad that it derived from the tag.
    fn decrypt_version_1(&self, head: &[u8], body: &mut [u8]) -> Option<()> {
        for (password, index) in body.chunks_mut(LENGTH).zip(0..) {
            let pad = digest(&self.key.0.padded, &[b"pad", &[index], head]);
            password.iter_mut().zip(pad).for_each(|(byte, pad)| *byte ^= pad);
        }
        let tag = digest(&self.key.0.padded, &[b"tag", &head[..TAG.start], &[0; 16], body]);
        (tag[..TAG.len()] == head[TAG]).then_some(())
    }
}

fn digest(key: &[u8], parts: &[&[u8]]) -> [u8; LENGTH] {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    parts.iter().for_each(|part| mac.update(part));
    mac.finalize().into_bytes().into()
}

/// Which password a session logs on with.
#[derive(Debug, Default)]
pub(crate) struct PasswordRotation {
    /// `None` until the first change.
    known: Option<Passwords>,
    /// How many have been refused since the last logon.
    refused: usize,
}

impl PasswordRotation {
    pub fn restore(&mut self, ring: &Keyring, sealed: &SealedPasswords) {
        self.known = ring.open(sealed);
    }

    /// The key file comes last. It is right only if the venue's staff have reset the password.
    fn candidate(&self, ring: &Keyring) -> Option<Password> {
        let current = self.known.map(|known| known.current);
        let wanted = self.wanted();
        let filed = Some(ring.filed).filter(|&filed| ![current, wanted].contains(&Some(filed)));
        [current, wanted, filed].into_iter().flatten().nth(self.refused)
    }

    /// The one to try.
    pub fn password(&self, ring: &Keyring) -> Password {
        self.candidate(ring).unwrap_or(ring.filed)
    }

    /// The venue refused it. Says whether there is another.
    pub fn move_on(&mut self, ring: &Keyring) -> bool {
        self.refused += 1;
        let more = self.candidate(ring).is_some();
        self.refused *= usize::from(more);
        more
    }

    /// The new password, while a change is unanswered.
    pub fn wanted(&self) -> Option<Password> {
        self.known.filter(|known| known.changing).map(|known| known.other)
    }

    pub fn is_changing(&self) -> bool {
        self.wanted().is_some()
    }

    /// A change to `new` is about to be sent. Returns what to journal first.
    pub fn begin(&mut self, ring: &Keyring, new: Password) -> SealedPasswords {
        let current = self.password(ring);
        ring.seal(self.known.insert(Passwords { current, other: new, changing: true }))
    }

    /// The venue has answered the change. Returns what to journal, if there was one.
    pub fn end(&mut self, ring: &Keyring, granted: bool) -> Option<SealedPasswords> {
        self.known.filter(|known| known.changing)?;
        self.refused = granted.into();
        self.confirm(ring)
    }

    /// The venue has accepted a logon, which also settles a change that was in doubt.
    pub fn logged_on(&mut self, ring: &Keyring, host: &mut impl Host) {
        let changing = self.is_changing();
        if let Some((sealed, known)) = self.confirm(ring).zip(self.known) {
            host.keep(sealed);
            changing.then(|| host.notice(Notice::Password(known.current != known.other)));
        }
    }

    /// The venue accepted the one that was tried. Returns what to journal, if that is news.
    fn confirm(&mut self, ring: &Keyring) -> Option<SealedPasswords> {
        let current = self.password(ring);
        self.refused = 0;
        let known = self.known.filter(|known| known.changing || known.current != current)?;
        let settled = Passwords { current, other: known.current, changing: false };
        Some(ring.seal(self.known.insert(settled)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn password(text: &str) -> Password {
        Password::parse(text, 8).unwrap()
    }

    fn ring(filed: &str, secret: &[u8]) -> Keyring {
        let mut ring = Keyring { filed: password(filed), ..Keyring::default() };
        ring.set_key(secret, "MD01");
        ring
    }

    #[test]
    fn a_seal_hides_its_passwords_and_opens_only_whole_and_under_its_key() {
        let ring = ring("first", b"secret");
        let sealed = PasswordRotation::default().begin(&ring, password("second"));
        assert!(!sealed.0.windows(5).any(|part| part == b"first" || part == b"secon"));
        let expected = Passwords { current: ring.filed, other: password("second"), changing: true };
        let version_1 = SealedPasswords(*include_bytes!("../../tests/released/sealed-passwords-1"));
        assert_eq!(sealed.0, *include_bytes!("../../tests/released/sealed-passwords-2"));
        for sealed in [version_1, sealed] {
            assert_eq!(ring.open(&sealed), Some(expected));
            assert_eq!(self::ring("first", b"another").open(&sealed), None);
            for index in 0..sealed.0.len() {
                let mut damaged = sealed;
                damaged.0[index] ^= 1;
                assert_eq!(ring.open(&damaged), None, "byte {index}");
            }
        }
    }

    #[test]
    fn after_a_crash_the_old_the_new_and_the_filed_password_are_each_tried_once() {
        let sealed =
            PasswordRotation::default().begin(&ring("first", b"secret"), password("second"));
        for (filed, expected) in
            [("reset", &["first", "second", "reset"][..]), ("second", &["first", "second"])]
        {
            let (ring, mut passwords) = (ring(filed, b"secret"), PasswordRotation::default());
            passwords.restore(&ring, &sealed);
            let mut tried = vec![passwords.password(&ring)];
            while passwords.move_on(&ring) {
                tried.push(passwords.password(&ring));
            }
            assert!(tried.into_iter().eq(expected.iter().copied().map(password)), "{filed}");
        }
    }
}
