//! Turns an SBE schema into zero-copy Rust codecs.
