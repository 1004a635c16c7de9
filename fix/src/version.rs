use std::{fmt, str::FromStr};

/// A FIX version that Varco speaks. Later versions compare greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Version {
    /// FIX 4.2.
    Fix42,
    /// FIX 4.4.
    Fix44,
    /// FIX 5.0 SP2 over FIXT.1.1.
    Fix50Sp2,
}

impl Version {
    /// Every version, oldest first.
    pub const ALL: [Self; 3] = [Self::Fix42, Self::Fix44, Self::Fix50Sp2];

    /// The value of BeginString(8).
    pub const fn begin_string(self) -> &'static str {
        match self {
            Self::Fix42 => "FIX.4.2",
            Self::Fix44 => "FIX.4.4",
            Self::Fix50Sp2 => "FIXT.1.1",
        }
    }

    /// The name that configs and the command line use.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Fix42 => "4.2",
            Self::Fix44 => "4.4",
            Self::Fix50Sp2 => "5.0SP2",
        }
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The text names no [`Version`].
#[derive(Debug, thiserror::Error)]
#[error("unknown FIX version {0:?}: use \"4.2\", \"4.4\" or \"5.0SP2\"")]
pub struct UnknownVersion(String);

impl FromStr for Version {
    type Err = UnknownVersion;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let found = Self::ALL.into_iter().find(|v| v.name().eq_ignore_ascii_case(text));
        found.ok_or_else(|| UnknownVersion(text.to_owned()))
    }
}
