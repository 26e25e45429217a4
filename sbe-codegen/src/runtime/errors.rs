/// Why bytes could not be decoded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecodeError {
    /// The bytes end before the message does.
    Truncated,
    /// The header names this other schema.
    WrongSchema(u16),
    /// The header names this template, which the schema does not have.
    UnknownTemplate(u16),
    /// The header names this template, and not the one that was asked for.
    WrongTemplate(u16),
    /// A block is too short for the fields that every version of it has.
    BlockTooShort {
        /// Its length on the wire.
        length: usize,
        /// The length of those fields.
        needed: usize,
    },
    /// More than 65,535 group entries take no bytes at all. Visiting them could take minutes.
    TooManyEmptyEntries,
}

impl core::fmt::Display for DecodeError {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        match self {
            Self::Truncated => f.write_str("the bytes end before the message does"),
            Self::WrongSchema(id) => write!(f, "the message belongs to another schema, {id}"),
            Self::UnknownTemplate(id) => write!(f, "template {id} is not in the schema"),
            Self::WrongTemplate(id) => write!(f, "template {id} is not the one expected"),
            Self::BlockTooShort { length, needed } => {
                write!(f, "a block has {length} bytes, but its fields need {needed}")
            }
            Self::TooManyEmptyEntries => f.write_str("over 65535 group entries take no bytes"),
        }
    }
}

impl core::error::Error for DecodeError {}
