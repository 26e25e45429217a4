//! A client's life: attaching, reading reports, and closing.

use std::ffi::c_char;
use std::time::Duration;

use postern_client::Error;

use crate::error::{Fault, guard};
use crate::{Options, Out, Report, growing, text};

/// Room for any text of `postern_cursor`, with its NUL.
pub const POSTERN_CURSOR_MAX: usize = 32768;

/// A strategy's connection to the gateway.
pub struct Client {
    inner: postern_client::Client,
    /// A call did not return, so what it was changing cannot be trusted.
    broken: bool,
}

/// Runs the body of an exported function that takes a client.
#[inline]
pub(crate) fn with(
    client: Option<&mut Client>,
    body: impl FnOnce(&mut postern_client::Client) -> Result<i32, Fault>,
) -> i32 {
    guard(|| {
        let client = client.ok_or(Fault::Null("client"))?;
        if std::mem::replace(&mut client.broken, true) {
            return Err(Fault::Panic);
        }
        let result = body(&mut client.inner);
        client.broken = false;
        result
    })
}

/// Attaches to whichever node is primary, and returns 0. On failure, `*client` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_connect(options: *const Options, client: Out<*mut Client>) -> i32 {
    guard(|| {
        let client = client.ok_or(Fault::Null("client"))?.write(std::ptr::null_mut());
        // SAFETY: the caller vouches for the structure, and for what it points to.
        let inner = unsafe { growing::read(options)?.convert() }?.connect()?;
        *client = Box::into_raw(Box::new(Client { inner, broken: false }));
        Ok(0)
    })
}

/// Detaches and frees a client, which may be null. Its orders stay open, and requests that it has
/// not sent yet are dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_close(client: *mut Client) {
    guard(|| {
        if !client.is_null() {
            // SAFETY: it is the box that `postern_connect` made, and the caller is done with it.
            drop(unsafe { Box::from_raw(client) });
        }
        Ok(0)
    });
}

/// Returns 1 and fills in the next report, or returns 0 if there is none. It never waits. On a
/// healthy link through shared memory it neither allocates nor makes a system call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_poll(client: Option<&mut Client>, report: *mut Report) -> i32 {
    // SAFETY: the caller vouches for the structure.
    with(client, |client| unsafe { deliver(report, || client.poll()) })
}

/// The same, but it waits up to `timeout_ms` for a report, whatever signals come. It sleeps a
/// little when idle, so a strategy that counts microseconds calls `postern_poll` instead.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_wait(
    client: Option<&mut Client>,
    timeout_ms: u32,
    report: *mut Report,
) -> i32 {
    let timeout = Duration::from_millis(timeout_ms.into());
    // SAFETY: the caller vouches for the structure.
    with(client, |client| unsafe { deliver(report, || client.wait(timeout)) })
}

/// # Safety
///
/// `theirs` is null, or writable for the size that it states.
#[inline]
unsafe fn deliver(
    theirs: *mut Report,
    next: impl FnOnce() -> Result<Option<postern_client::Report>, Error>,
) -> Result<i32, Fault> {
    // This comes first, since a report that was taken and not delivered would be lost.
    // SAFETY: the contract is our own.
    let size = unsafe { growing::size(theirs) }?;
    let Some(report) = next()? else { return Ok(0) };
    // SAFETY: `size` is what the structure states.
    unsafe { growing::write(&Report::from(&report), theirs, size) };
    Ok(1)
}

/// Writes how far the reports have been read, as one line of text, and returns its length. Store
/// it with the strategy's own state, and give it back in the options to carry on from there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_cursor(
    client: Option<&mut Client>,
    buffer: *mut c_char,
    capacity: usize,
) -> i32 {
    with(client, |client| {
        let cursor = serde_json::to_string(client.cursor()).expect("a cursor is only numbers");
        // SAFETY: the caller vouches for the buffer's capacity.
        unsafe { text::give(&cursor, buffer, capacity) }
    })
}

/// Returns 1 if it is attached and has read all that it missed, or else 0. Until then requests wait
/// in the client, and the gateway refuses those that have grown too old.
#[unsafe(no_mangle)]
pub extern "C" fn postern_is_attached(client: Option<&mut Client>) -> i32 {
    with(client, |client| Ok(client.is_attached().into()))
}

/// Returns how many requests have had no answer yet.
#[unsafe(no_mangle)]
pub extern "C" fn postern_unanswered(client: Option<&mut Client>) -> i32 {
    with(client, |client| Ok(client.unanswered() as i32))
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::os::unix::net::UnixListener;

    use postern_api::protocol::{Downstream, Welcome, put_frame};

    use super::*;
    use crate::POSTERN_ERROR_INTERNAL;

    #[test]
    fn a_panic_becomes_an_error_and_ends_the_use_of_its_client() {
        let path = std::env::temp_dir().join(format!("postern-panic-{}", std::process::id()));
        let listener = UnixListener::bind(&path).unwrap();
        let gateway = std::thread::spawn(move || {
            let welcome = Welcome { journal: 1, next_order: 1, next_change: 1 };
            let (mut buffer, mut frame) = ([0; _], Vec::new());
            let length = Downstream::Welcome(welcome).encode(&mut buffer);
            put_frame(&mut frame, &buffer[..length]);
            let mut stream = listener.accept().unwrap().0;
            stream.write_all(&frame).map(|()| stream)
        });
        let inner = postern_client::Client::connect("strategy", &path).unwrap();
        gateway.join().unwrap().and(std::fs::remove_file(path)).unwrap();

        let mut client = Client { inner, broken: false };
        assert_eq!(postern_unanswered(Some(&mut client)), 0);
        assert_eq!(with(Some(&mut client), |_| panic!("a bug")), POSTERN_ERROR_INTERNAL);
        assert_eq!(postern_unanswered(Some(&mut client)), POSTERN_ERROR_INTERNAL);
    }
}
