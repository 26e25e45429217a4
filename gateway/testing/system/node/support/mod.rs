//! What the tests of one node share.

mod node_rig;
mod segment;
mod strategy;

pub use postern_testkit::wait_for;
pub use serde_json::{Value, json};

pub use self::node_rig::*;
pub use self::segment::*;
pub use self::strategy::*;
pub use crate::shell::*;
