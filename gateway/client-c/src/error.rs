//! How a failure, or a panic, reaches C.

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use postern_client::Error;

/// An argument is null, out of range or malformed. Nothing was done.
pub const POSTERN_ERROR_ARGUMENT: i32 = -1;
/// No gateway took the client in time.
pub const POSTERN_ERROR_UNREACHABLE: i32 = -2;
/// The gateway will never take this client as it is.
pub const POSTERN_ERROR_DENIED: i32 = -3;
/// Too many requests await their answers. Poll, and send this one again.
pub const POSTERN_ERROR_BUSY: i32 = -4;
/// A bug in the library. The client that met it can only be closed.
pub const POSTERN_ERROR_INTERNAL: i32 = -5;

/// Why a call failed. It is kept as it is, and put into words only on request.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error("{0} is null")]
    Null(&'static str),
    #[error("{0} cannot be {1}")]
    Value(&'static str, u64),
    #[error("{0}: {1}")]
    Text(&'static str, Box<dyn std::error::Error>),
    #[error("{0}.size cannot be {1}: start with {0}_init")]
    Size(&'static str, usize),
    #[error("{0} uses a field that is newer than this library")]
    Newer(&'static str),
    #[error("the buffer has {0} bytes, and the text needs {1}")]
    Capacity(usize, usize),
    #[error("{0}")]
    Options(&'static str),
    #[error(transparent)]
    Client(#[from] Error),
    #[error("libpostern has met a bug, which it described on standard error")]
    Panic,
}

impl Fault {
    fn code(&self) -> i32 {
        match self {
            Self::Client(Error::Unreachable(_)) => POSTERN_ERROR_UNREACHABLE,
            Self::Client(Error::Denied(_)) => POSTERN_ERROR_DENIED,
            Self::Client(Error::Busy) => POSTERN_ERROR_BUSY,
            Self::Panic => POSTERN_ERROR_INTERNAL,
            _ => POSTERN_ERROR_ARGUMENT,
        }
    }
}

thread_local! {
    static LAST_FAULT: Cell<Option<Fault>> = const { Cell::new(None) };
    static LAST_TEXT: RefCell<CString> = RefCell::default();
}

/// Runs the body of an exported function, and turns a fault or a panic into its code.
#[inline]
pub(crate) fn guard(body: impl FnOnce() -> Result<i32, Fault>) -> i32 {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or(Err(Fault::Panic)).unwrap_or_else(keep)
}

#[cold]
fn keep(fault: Fault) -> i32 {
    let code = fault.code();
    // A thread that is exiting has nowhere to keep it.
    let _ = LAST_FAULT.try_with(|last| last.set(Some(fault)));
    code
}

/// Why this thread's last failed call failed, or "". The text lasts until the thread asks again.
#[unsafe(no_mangle)]
pub extern "C" fn postern_last_error() -> *const c_char {
    let format = |text: &RefCell<CString>| {
        if let Ok(Some(fault)) = LAST_FAULT.try_with(Cell::take) {
            text.replace(CString::new(fault.to_string()).unwrap_or_default());
        }
        text.borrow().as_ptr()
    };
    catch_unwind(|| LAST_TEXT.try_with(format).ok()).ok().flatten().unwrap_or(c"".as_ptr())
}
