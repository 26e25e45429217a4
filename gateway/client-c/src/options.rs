//! How to attach.

use std::ffi::{OsStr, c_char};
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use crate::error::Fault;
use crate::growing::Growing;
use crate::text;

/// A flag of the options: start with the oldest report that the journal still has.
pub const POSTERN_REPLAY: u64 = 1;

/// How to attach. For a pair, give the addresses of both nodes.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub struct Options {
    /// The size of this structure.
    pub size: u32,
    /// How long `postern_connect` keeps trying, or 0 for 5 seconds.
    pub timeout_ms: u32,
    /// The client's name in the gateway's configuration.
    pub name: *const c_char,
    /// Nodes on this host, by their sockets. Orders then go through shared memory.
    pub sockets: *const *const c_char,
    /// How many there are. With none, `sockets` may be null.
    pub socket_count: usize,
    /// Nodes over TCP, each as IP:PORT.
    pub tcp: *const *const c_char,
    /// How many there are. With none, `tcp` and `key` may be null.
    pub tcp_count: usize,
    /// The text in the client's key file.
    pub key: *const c_char,
    /// What `postern_cursor` wrote, to start with the report after it. If this is null, reports
    /// start with the next to be made.
    pub cursor: *const c_char,
    /// 0 or `POSTERN_REPLAY`.
    pub flags: u64,
}

// SAFETY: it is all integers and raw pointers, and a test shows that it has no padding.
unsafe impl Growing for Options {
    const NAME: &str = "postern_options";
    const FIRST_SIZE: usize = 72;
}

impl Options {
    /// The same in Rust's terms.
    ///
    /// # Safety
    ///
    /// Each pointer is null, or points to what its field's description says.
    pub(crate) unsafe fn convert(&self) -> Result<postern_client::Options, Fault> {
        let replay = self.flags == POSTERN_REPLAY;
        if self.flags != 0 && !replay {
            return Err(Fault::Value("flags", self.flags));
        } else if self.socket_count == 0 && self.tcp_count == 0 {
            return Err(Fault::Options("give at least one socket or TCP address"));
        } else if replay && !self.cursor.is_null() {
            return Err(Fault::Options("either resume from a cursor or replay, not both"));
        }
        // SAFETY: our caller vouches for each string, and for each list's length. All is copied.
        let mut options = unsafe {
            let mut options =
                postern_client::Options::new(&text::parse::<String>("name", self.name)?);
            for &path in list("sockets", self.sockets, self.socket_count)? {
                options = options.socket(OsStr::from_bytes(text::bytes("a socket", path)?));
            }
            for &address in list("tcp", self.tcp, self.tcp_count)? {
                let address = text::parse("a TCP address, as IP:PORT", address)?;
                options = options.tcp(address, &text::parse::<String>("key", self.key)?);
            }
            if let Ok(stored) = text::bytes("cursor", self.cursor) {
                let unreadable = |error| Fault::Text("cursor", Box::new(error));
                options = options.resume(serde_json::from_slice(stored).map_err(unreadable)?);
            }
            options
        };
        if self.timeout_ms != 0 {
            options = options.timeout(Duration::from_millis(self.timeout_ms.into()));
        }
        Ok(if replay { options.replay() } else { options })
    }
}

/// # Safety
///
/// `first` is null, or the first of `count` items that last for `'a`.
unsafe fn list<'a, T>(what: &'static str, first: *const T, count: usize) -> Result<&'a [T], Fault> {
    match count {
        0 => Ok(&[]),
        _ if first.is_null() => Err(Fault::Null(what)),
        // SAFETY: it is not null, and our caller vouches for the rest.
        _ => Ok(unsafe { std::slice::from_raw_parts(first, count) }),
    }
}
