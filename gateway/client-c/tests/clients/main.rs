//! The clients in C and Python, and the page that specifies their protocol.

mod abi;
mod c;
mod programs;
mod python;
mod scenarios;
mod schema;
mod site;
mod specification;
mod transcript;
