//! What the cases rest on. The script is the only source, and it gives no tag.

pub const SESSION: &str = "the FIX version, and the tags of the password, trader and contract";
pub const CANCEL_ON_DISCONNECT_TAG: &str = "the tag that asks for cancel on disconnect";
pub const AVAILABILITY: &str = "the tags of Contract Availability";
pub const MASS_STATUS: &str = "that Order Mass Status Request and its answers are as in FIX 4.4";
pub const RESEND: &str = "that missed messages are fetched by ResendRequest";
