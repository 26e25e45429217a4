//! Why a definition is left out.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Omission {
    Deleted,
    Superseded,
    BadName,
    NameTaken,
    NoDisplayFactor,
    NoTick,
    UnknownTickTable,
    Inexact,
    NoMultiplier,
    TooValuable,
    NoLegs,
    TooManyLegs,
    NoFixedRatio,
    LegMissing,
    LegIsSpread,
}

impl Omission {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Deleted => "it is deleted (980=D)",
            Self::Superseded => "a later line replaces or deletes its SecurityID",
            Self::BadName => {
                "its name is not 1 to 24 printable ASCII characters, or begins with #, = or \""
            }
            Self::NameTaken => "another contract, which expires no later, has the same name",
            Self::NoDisplayFactor => "it has no display factor (9787)",
            Self::NoTick => "it has no tick (969) or tick table (6350)",
            Self::UnknownTickTable => "its tick table (6350) is unknown",
            Self::Inexact => "a quoted price has more than 9 decimals, or is beyond 9 billion",
            Self::NoMultiplier => "it has no tick value (1146) or contract size (1147)",
            Self::TooValuable => "one contract is worth more than 9 billion",
            Self::NoLegs => "it is a spread (762) that lists no legs",
            Self::TooManyLegs => "it has more than 128 legs",
            Self::NoFixedRatio => "a leg has no fixed ratio, as in a covered option",
            Self::LegMissing => "a leg is not in the file, or cannot be imported",
            Self::LegIsSpread => "a leg is itself a spread",
        }
    }
}
