//! What the tests of one node share.

mod node_rig;
mod segment;
mod strategy;

pub use postern_client::{Cause, Client, Kind, Options, Report, RequestId, Side, Terms};
pub use postern_rig::{Process, Setup, Venue, free_port};
pub use postern_sim::{Command, Fault, Query, When};
pub use postern_testkit::wait_for;
pub use postern_venues::Protocol;
pub use serde_json::{Value, json};

pub use self::node_rig::*;
pub use self::segment::*;
pub use self::strategy::*;
pub use crate::shell::*;
