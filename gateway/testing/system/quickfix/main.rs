//! FIX against real processes, with QuickFIX or a bare socket on the other side.

mod acceptor;
mod exchange;
mod oms;
mod program;
mod raw_socket;
#[path = "../common/shell.rs"]
mod shell;
mod site;
