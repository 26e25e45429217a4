//! Who is at the other end of the socket.

use std::fs;
use std::os::unix::net::UnixStream;

use anyhow::{Result, ensure};
use postern_hw::unix;

/// The node's own user, and root, can do anything to it anyway.
pub(crate) fn is_operator(uid: u32) -> bool {
    uid == 0 || uid == unix::user()
}

/// The caller, as the kernel knows them, if they are an operator. Under `sudo`, the user who logged
/// in is named too.
pub(super) fn identify(stream: &UnixStream) -> Result<String> {
    let (uid, pid) = unix::peer(stream)?;
    ensure!(is_operator(uid), "uid {uid} is not the node's user, and so no operator");
    let login =
        fs::read_to_string(format!("/proc/{pid}/loginuid")).ok().and_then(|it| it.parse().ok());
    let login = login.filter(|login| ![uid, u32::MAX].contains(login));
    let behalf = login.map_or(String::new(), |login| format!(", logged in as {}", user(login)));
    Ok(format!("{}, pid {pid}{behalf}", user(uid)))
}

fn user(uid: u32) -> String {
    let (users, number) = (fs::read_to_string("/etc/passwd").unwrap_or_default(), uid.to_string());
    let line = users.lines().find(|line| line.split(':').nth(2) == Some(&number));
    let name = line.and_then(|line| line.split(':').next());
    name.map_or_else(|| format!("uid {uid}"), |name| format!("{name} (uid {uid})"))
}
