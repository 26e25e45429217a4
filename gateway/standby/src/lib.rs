//! Journal replication, the lease and the witness: how two nodes agree which of them trades.
//!
//! Two nodes cannot tell a dead peer from a cut cable, so a witness holds a [`Claim`]: an epoch and
//! its holder, changed only by compare-and-swap.
//!
//! - A leader with no standby needs no lease, since nobody else is entitled to claim.
//! - Once its standby has caught up, it journals that. From then on it sends only within a lease
//!   that the standby's acknowledgements renew, and stays within a window of the standby's disk.
//! - A standby that holds that record and hears nothing waits the lease out, and claims.
//! - A leader that hears nothing also claims, to trade on alone. Only one swap can succeed.

#![forbid(unsafe_code)]

mod channel;
mod config;
mod follower;
mod history;
mod kills;
mod leader;
mod node;
mod pair;
mod shared;
pub mod witness;

pub use config::{Config, Setup};
pub use history::History;
pub use kills::{DueKill, Kill, Kills, Switch};
pub use node::PairIo;
pub use pair::Pair;
pub use shared::{Rejoin, Role, RoleCommand, SharedState, View};
pub use witness::{Claim, Witness};

/// Codecs generated from `schemas/replication.xml`.
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/replication.rs"));
}
