//! Sessions on their own: bytes and time go in, and bytes and events come out.

mod ccg_binary;
mod ccg_layout;
mod driver;
mod harness;
mod ilink3;
mod messages;
mod noise;
mod twime;
