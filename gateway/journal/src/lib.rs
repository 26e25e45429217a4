//! Record format, segments, recovery and snapshots.
