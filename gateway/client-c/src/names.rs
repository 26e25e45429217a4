//! The words for codes, as the `postern` command spells them.

use std::ffi::{CString, c_char};
use std::sync::OnceLock;

use postern_client::{Cause, Kind, OrderState};

/// An enumeration's words with their NULs, by code.
struct Words(OnceLock<Vec<CString>>, fn(u8) -> Option<&'static str>);

impl Words {
    fn get(&'static self, code: u32) -> *const c_char {
        let word = |code| CString::new(self.1(code).unwrap_or_default()).unwrap_or_default();
        let words = self.0.get_or_init(|| (0..=u8::MAX).map(word).collect());
        words.get(code as usize).map_or(c"", CString::as_c_str).as_ptr()
    }
}

/// The word for a `POSTERN_KIND_*`, such as "fill", or "" for any other number. It lasts for ever.
#[unsafe(no_mangle)]
pub extern "C" fn postern_kind_name(kind: u32) -> *const c_char {
    static WORDS: Words = Words(OnceLock::new(), |code| Kind::from_code(code).map(Kind::as_str));
    WORDS.get(kind)
}

/// The same for a `POSTERN_STATE_*`.
#[unsafe(no_mangle)]
pub extern "C" fn postern_state_name(state: u32) -> *const c_char {
    static WORDS: Words =
        Words(OnceLock::new(), |code| OrderState::from_code(code).map(OrderState::as_str));
    WORDS.get(state)
}

/// The same for a `POSTERN_CAUSE_*`.
#[unsafe(no_mangle)]
pub extern "C" fn postern_cause_name(cause: u32) -> *const c_char {
    static WORDS: Words = Words(OnceLock::new(), |code| Cause::from_code(code).map(Cause::as_str));
    WORDS.get(cause)
}
