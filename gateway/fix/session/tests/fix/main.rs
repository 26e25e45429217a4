//! The session layer, under a simulated clock.

mod acceptance;
mod allocation;
mod driver;
mod gaps;
mod hostile;
mod logon;
mod network;
mod owner;
mod peer;
mod resends;
mod values;
mod wire;
