/// A version of FIX.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Version {
    /// FIX 4.2.
    Fix42,
    /// FIX 4.4.
    Fix44,
}

impl Version {
    /// Its BeginString.
    #[inline]
    pub fn as_bytes(self) -> &'static [u8] {
        match self {
            Self::Fix42 => b"FIX.4.2",
            Self::Fix44 => b"FIX.4.4",
        }
    }
}
