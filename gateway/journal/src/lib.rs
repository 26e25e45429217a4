//! The journal: records of facts, in preallocated segments, with snapshots beside them.
//!
//! `docs/reference/journal.md` has the format and the table of recovery cases. Everything here reaches files
//! through [`Disk`], so that the same code runs on a simulated one.

#![forbid(unsafe_code)]

mod codec;
pub mod disk;
mod error;
mod fact;
mod layout;
mod prune;
mod reader;
pub mod record;
mod recovery;
pub mod snapshot;
mod writer;

pub use disk::Disk;
pub use error::Error;
pub use fact::{
    DropCopyRecord, Epoch, Execution, Fact, LastIds, PositionKey, ReferencePrice, ReportRecord,
    RequestRecord, RequestType, Scope, TradeRecord,
};
pub use layout::FileList;
pub use prune::{can_rewind, forget_before, last_to_forget, set_aside_after};
pub use reader::Reader;
pub use record::{Record, Replay};
pub use recovery::{Survey, Torn, survey};
pub use writer::{Sizes, Writer};

/// Codecs generated from `schemas/journal.xml`.
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/journal.rs"));
}
