//! Commands and replies, and the Unix socket that carries them as one line of JSON each.

mod command;
mod remote;
mod reply;
mod socket;

pub use self::command::*;
pub use self::remote::Remote;
pub use self::reply::*;
pub(crate) use self::socket::ControlSocket;

fn json_line(value: &impl serde::Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(value).expect("commands and replies have only text keys");
    line.push(b'\n');
    line
}
