//! What the sessions of every protocol share: connecting, sequence numbers, fetching missed
//! messages and changing passwords. A protocol adds the rest by implementing [`dialect::Dialect`].

pub mod connector;
pub mod dialect;
pub mod link;
pub mod password;
pub mod replay;
pub mod replayer;
pub mod settings;
