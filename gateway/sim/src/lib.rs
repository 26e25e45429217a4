//! Simulated exchanges.
