//! CME's audit trail (Rule 536.B), made from the iLink 3 messages in the journal.
//!
//! A `Trail` turns records into [`Row`]s. Before retention removes a segment, the `Archive` appends
//! that segment's rows to their day's file and stores the `Trail` as it then stands. [`read_day`]
//! reads a day's file and continues in the journal from the stored `Trail`, so a day has the same
//! rows before and after its segments are removed. `docs/operating/audit-trail.md` describes the columns.

mod archive;
mod day;
mod files;
mod inbound;
mod message;
mod rebuild;
mod row;
mod session;
mod table;
mod trail;

pub(crate) use archive::Archive;
pub use day::{Coverage, read_day};
pub use row::{COLUMNS, Row};
