//! What a script is made of.

use anyhow::Result;
use postern_rig::Setup;
use postern_venues::{Protocol, Settings};

use crate::run::Run;

/// One exchange's certification.
pub struct Script {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it certifies.
    pub title: &'static str,
    /// The protocol of the session under test.
    pub protocol: Protocol,
    /// Its cases, none of which depends on another.
    pub cases: &'static [Case],
    /// The fields that sum a message up on one line.
    pub(crate) key_fields: &'static [&'static str],
    /// Adapts a set-up with the simulator to all of its cases.
    pub(crate) arrange: fn(&mut Setup),
}

/// A run of steps that passes or fails as a whole.
#[derive(Clone, Copy)]
pub struct Case {
    /// The exchange's number for it, or else a short name.
    pub id: &'static str,
    /// What it shows.
    pub title: &'static str,
    /// TOML that is laid over the gateway's `[[session]]`.
    pub settings: &'static str,
    pub(crate) needs: Option<Need>,
    pub(crate) steps: fn(&mut Run) -> Result<()>,
}

/// Something that a case cannot simply set, since its values come from the exchange.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    /// It completes "a session with".
    pub what: &'static str,
    pub is_met: fn(&Settings) -> bool,
    /// Makes a set-up with the simulator meet it.
    pub arrange: fn(&mut Setup),
}

impl Script {
    /// A gateway and a simulator that suit `case`.
    pub fn setup(&self, case: &Case) -> Result<Setup> {
        let mut setup = Setup::new(self.protocol, false)?;
        // Small tables and segments, since many gateways start at once.
        setup.node_toml[0] = "max_orders = 1000\n[journal]\nsegment_mb = 1".into();
        setup.venue.sim_session_toml = "transcript = true\n".into();
        (self.arrange)(&mut setup);
        if let Some(need) = case.needs {
            (need.arrange)(&mut setup);
        }
        Ok(setup)
    }
}
