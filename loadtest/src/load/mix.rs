//! The share of each kind of message.

use std::{fmt, iter, str::FromStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Order,
    Amend,
    Cancel,
    /// An order that the gateway should refuse.
    Reject,
}

impl Kind {
    pub(super) const ALL: [Self; 4] = [Self::Order, Self::Amend, Self::Cancel, Self::Reject];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Order => "order",
            Self::Amend => "amend",
            Self::Cancel => "cancel",
            Self::Reject => "reject",
        }
    }
}

/// Weights, written as `order=45,amend=15,cancel=35,reject=5`. A kind that is left out has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mix([u16; 4]);

/// The text is not a valid [`Mix`].
#[derive(Debug, thiserror::Error)]
#[error("{0}; write it as in {example}", example = Mix::default())]
pub struct MixError(String);

impl Mix {
    pub(super) fn draw(self, random: &mut fastrand::Rng) -> Kind {
        let mut roll = random.u32(..self.0.iter().map(|&weight| u32::from(weight)).sum::<u32>());
        for (kind, weight) in iter::zip(Kind::ALL, self.0) {
            let Some(rest) = roll.checked_sub(weight.into()) else { return kind };
            roll = rest;
        }
        Kind::Order
    }
}

impl Default for Mix {
    fn default() -> Self {
        Self([45, 15, 35, 5])
    }
}

impl fmt::Display for Mix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Kind::ALL.map(|k| format!("{}={}", k.name(), self.0[k as usize])).join(","))
    }
}

impl FromStr for Mix {
    type Err = MixError;

    fn from_str(text: &str) -> Result<Self, MixError> {
        let mut weights = [None; 4];
        for part in text.split(',') {
            let fault = |what: &str| MixError(format!("{part:?} {what}"));
            let (name, weight) = part.split_once('=').ok_or_else(|| fault("has no weight"))?;
            let kind = Kind::ALL.into_iter().find(|k| k.name().eq_ignore_ascii_case(name.trim()));
            let kind = kind.ok_or_else(|| fault("names no kind of message"))?;
            let weight =
                weight.trim().parse().map_err(|_| fault("needs a weight from 0 to 65535"))?;
            if weights[kind as usize].replace(weight).is_some() {
                return Err(fault("repeats a kind"));
            }
        }
        match weights.map(Option::unwrap_or_default) {
            [0, 0, 0, 0] => Err(MixError("every weight is zero".into())),
            weights => Ok(Self(weights)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mix_is_read_in_any_order_and_as_it_prints() {
        assert_eq!(" Cancel = 1, order=3".parse::<Mix>().unwrap(), Mix([3, 0, 1, 0]));
        assert_eq!(Mix::default().to_string().parse::<Mix>().unwrap(), Mix::default());
    }

    #[test]
    fn a_bad_mix_says_what_is_wrong() {
        for (text, cause) in [
            ("order", "has no weight"),
            ("fill=1", "names no kind"),
            ("order=-1", "needs a weight"),
            ("order=1,order=2", "repeats a kind"),
            ("order=0", "every weight is zero"),
        ] {
            let error = text.parse::<Mix>().unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
