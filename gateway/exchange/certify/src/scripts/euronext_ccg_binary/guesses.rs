//! What some units rest on, and neither the guide nor the one known implementation gives.

pub const LOGOUT: &str = "that closing the connection is the logout, whose message no source gives";
pub const REJECT_CODE: &str = "the RejCode for an unknown SLE id, and for another SLE's port";
pub const GLOBAL_CANCEL: &str =
    "that a member's global cancel, whose message no source gives, is made outside the SLE";
pub const TRADE_ID: &str = "that the id in a Bust/Correct is that of the fill which it changes";
pub const GENERIC_RESPONSE: &str = "the layout of Generic Response";
