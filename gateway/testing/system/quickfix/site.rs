//! A set-up with a FIX acceptor, and the messages that pass through it.

use std::net::SocketAddrV4;

use postern_rig::{Rig, Setup, free_port};
use postern_venues::Protocol;

use crate::shell::POSTERN;
pub const PASSWORD: &str = "a-key-of-enough-characters";
const CLIENT: &str = "[[client]]\nname = \"oms\"\nid = 3\nfix_comp_id = \"OMS\"\nkey_file = \"secrets/oms\"\n\
     limits = { max_qty = 1000 }";

/// The iLink 3 simulator and one node or two, of which the first leads.
pub struct Site {
    pub rig: Rig,
    /// Each node's `fix_listen`.
    pub fix_addresses: Vec<SocketAddrV4>,
}

impl Site {
    pub fn start(pair: bool) -> Self {
        let mut site = Self::written(pair, "");
        site.rig.start_all().unwrap();
        site
    }

    /// With `tables` in each node's file. Nothing is started.
    pub fn written(pair: bool, tables: &str) -> Self {
        let mut setup = Setup::new(Protocol::Ilink3, pair).unwrap();
        setup.pair_toml += "\nlease_ms = 200\nsuspicion_ms = 2000";
        let fix_addresses: Vec<_> =
            setup.node_files().iter().map(|_| free_port().unwrap()).collect();
        for (top, address) in setup.node_toml.iter_mut().zip(&fix_addresses) {
            *top = format!(
                "fix_listen = \"{address}\"\nmax_request_age_ms = 30000\n{tables}\n{CLIENT}"
            );
        }
        let rig = Rig::new(POSTERN, setup).unwrap();
        std::fs::write(rig.path("secrets/oms"), PASSWORD).unwrap();
        Self { rig, fix_addresses }
    }
}

/// A GTC order to buy `DEMO`. It fills at once if it reaches past 20.00, and otherwise rests.
pub fn buy(name: &str, qty: u64, price: &str) -> String {
    format!("35=D|11={name}|55=DEMO|54=1|38={qty}|40=2|44={price}|59=1")
}

/// A message, with `|` for SOH.
#[derive(Debug, Clone)]
pub struct FixMessage(pub String);

impl FixMessage {
    /// The value of `tag`, or nothing.
    pub fn get(&self, tag: u32) -> &str {
        let prefix = format!("{tag}=");
        self.0.split('|').find_map(|field| field.strip_prefix(&prefix)).unwrap_or_default()
    }

    /// Whether it has all of these fields.
    pub fn has(&self, fields: &str) -> bool {
        fields.split('|').all(|wanted| self.0.split('|').any(|field| field == wanted))
    }

    #[track_caller]
    pub fn must_have(&self, fields: &str) -> &Self {
        assert!(self.has(fields), "{fields} is not in {}", self.0);
        self
    }
}
