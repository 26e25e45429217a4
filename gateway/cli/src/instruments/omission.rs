//! Why a definition is left out.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Omission {
    #[error("it is deleted (980=D)")]
    Deleted,
    #[error("a later line replaces or deletes its SecurityID")]
    Superseded,
    #[error("its name is not 1 to 24 printable ASCII characters, or begins with #, = or \"")]
    BadName,
    #[error("another contract, which expires no later, has the same name")]
    NameTaken,
    #[error("it has no display factor (9787)")]
    NoDisplayFactor,
    #[error("it has no tick (969) or tick table (6350)")]
    NoTick,
    #[error("its tick table (6350) is unknown")]
    UnknownTickTable,
    #[error("a quoted price has more than 9 decimals, or is beyond 9 billion")]
    Inexact,
    #[error("it has no tick value (1146) or contract size (1147)")]
    NoMultiplier,
    #[error("one contract is worth more than 9 billion")]
    TooValuable,
    #[error("it is a spread (762) that lists no legs")]
    NoLegs,
    #[error("it has more than 128 legs")]
    TooManyLegs,
    #[error("a leg has no fixed ratio, as in a covered option")]
    NoFixedRatio,
    #[error("a leg is not in the file, or cannot be imported")]
    LegMissing,
    #[error("a leg is itself a spread")]
    LegIsSpread,
}
