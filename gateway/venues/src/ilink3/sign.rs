//! The signatures on Negotiate and Establish.

use hmac::{Hmac, Mac};
use sha2::Sha256;

use super::Settings;

/// An HMAC over values with a line feed between each two.
struct Lines(Hmac<Sha256>);

impl Lines {
    /// Starts with the four values that both messages sign.
    fn new(settings: &Settings, timestamp: u64, uuid: u64) -> Self {
        let mut mac = Hmac::new_from_slice(&settings.secret.0).expect("any length of key will do");
        mac.update(itoa::Buffer::new().format(timestamp).as_bytes());
        Self(mac).number(uuid).text(settings.session_id.bytes()).text(settings.firm_id.bytes())
    }

    fn text(self, text: &[u8]) -> Self {
        Self(self.0.chain_update(b"\n").chain_update(text))
    }

    fn number(self, number: u64) -> Self {
        self.text(itoa::Buffer::new().format(number).as_bytes())
    }

    fn finish(self) -> [u8; 32] {
        self.0.finalize().into_bytes().into()
    }
}

pub fn negotiate(settings: &Settings, timestamp: u64, uuid: u64) -> [u8; 32] {
    Lines::new(settings, timestamp, uuid).finish()
}

pub fn establish(s: &Settings, timestamp: u64, uuid: u64, next: u32, keep_alive: u16) -> [u8; 32] {
    Lines::new(s, timestamp, uuid)
        .text(s.system_name.bytes())
        .text(s.system_version.bytes())
        .text(s.system_vendor.bytes())
        .number(next.into())
        .number(keep_alive.into())
        .finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_negotiate_is_signed_as_the_fact_sheet_says() {
        let mut settings: Settings = toml::from_str(
            "access_key_id = 'K'\nsession_id = 'ABC'\nfirm_id = '007'\n\
             sender_id = 'S'\nlocation = 'L'\nparties = { id = 1 }",
        )
        .unwrap();
        settings.secret.0 = (0xe0..=0xff).collect();
        let digest = negotiate(&settings, 1_767_225_600_123_456_789, 1_767_225_600_000_000);
        let hex: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(hex, "b7eff1f00d3682a28ff27ffc0b521e196d095458ec165b4e9d7ca5dcb679d5ee");
    }
}
