//! An acceptor between a model of the node and a model of an OMS, under a simulated clock.

mod crashes;
mod days;
mod node;
mod oms;
mod operators;
mod orders;
mod released;
mod world;
