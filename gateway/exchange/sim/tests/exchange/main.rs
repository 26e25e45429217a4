//! The simulator as a member sees it: a scripted one, on an in-memory network with a pretend clock.

mod cash;
mod ccg_binary;
mod config;
mod failover;
mod fix;
mod logon;
mod matching;
mod member;
mod order_types;
mod parties;
mod pipes;
mod process;
mod recovery;
mod requests;
mod rig;
mod segments;
mod ticks;
mod together;
mod twime;
