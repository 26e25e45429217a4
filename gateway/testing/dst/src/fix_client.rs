//! The identity of the FIX client, which the nodes and the OMS must agree on.

use postern_api::session::ClientId;
use postern_fix_acceptor::FixClient;

pub const ID: ClientId = 3;
pub const COMP_IDS: [&str; 2] = ["OMS", "POSTERN"];
pub const PASSWORD: &str = "password";

/// Its entry in a node's configuration.
pub fn config() -> FixClient {
    let [theirs, ours] = COMP_IDS.map(String::from);
    let settings = postern_fix_acceptor::Settings {
        name: "oms".parse().expect("it is a name"),
        ours,
        theirs,
        max_requests: 4096,
        identities: <_>::default(),
    };
    FixClient { id: ID, key: PASSWORD.into(), settings }
}
