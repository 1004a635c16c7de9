//! Reads the values that operators give to overrides.

use std::{fmt::Display, str::FromStr, time::Duration};

use varco_fix::Timestamp;
use varco_validator::{NumberError, Override, Phase};

use super::ActionError;

const MAX_TPS: u32 = 10_000_000;
/// A later time is taken to be a typing mistake.
const MAX_LIFE: Duration = Duration::from_secs(366 * 86_400);
const PHASES: [(&str, Phase); 3] =
    [("continuous", Phase::Continuous), ("call", Phase::Call), ("closed", Phase::Closed)];

pub(crate) fn phase_name(phase: Phase) -> &'static str {
    PHASES.iter().find(|(_, known)| *known == phase).map_or("closed", |(name, _)| name)
}

pub(super) fn phase(text: &str) -> Result<Phase, ActionError> {
    let found = PHASES.iter().find(|(name, _)| *name == text).map(|(_, phase)| *phase);
    found.ok_or_else(|| unreadable(text, "is not continuous, call or closed"))
}

pub(super) fn tps(text: &str) -> Result<u32, ActionError> {
    let tps = text.parse().ok().filter(|tps| (1..=MAX_TPS).contains(tps));
    tps.ok_or_else(|| ActionError::Invalid(format!("`tps` {text} is not from 1 to {MAX_TPS}")))
}

pub(super) fn until(text: &str, now: Timestamp) -> Result<Timestamp, ActionError> {
    let invalid = |why| ActionError::Invalid(format!("`until` {text:?} {why}"));
    let time: jiff::Timestamp =
        text.parse().map_err(|_| invalid("is not a time such as 2026-12-18T17:30:00+01:00"))?;
    if time <= now.into() {
        Err(invalid("has passed"))
    } else if time > (now + MAX_LIFE).into() {
        Err(invalid("is more than a year away"))
    } else {
        Ok(time.into())
    }
}

/// A price, a quantity or a value.
pub(super) trait Amount: FromStr<Err = NumberError> + Default + Ord {}
impl<T: FromStr<Err = NumberError> + Default + Ord> Amount for T {}

pub(super) fn amount<T: Amount>(text: &str) -> Result<T, ActionError> {
    let number: T = text.parse().map_err(|error| unreadable(text, error))?;
    if number > T::default() { Ok(number) } else { Err(unreadable(text, "is not above zero")) }
}

pub(super) fn amount_or_off<T: Amount>(text: &str) -> Result<Option<T>, ActionError> {
    if text == "off" { Ok(None) } else { amount(text).map(Some) }
}

/// The same, in the form that an instrument's own columns have.
pub(super) fn instrument_limit<T: Amount, U>(
    text: &str,
    convert: fn(T) -> U,
) -> Result<Option<Override<U>>, ActionError> {
    Ok(Some(match amount_or_off(text)? {
        Some(limit) => Override::Set(convert(limit)),
        None => Override::Off,
    }))
}

pub(super) fn unreadable(text: &str, why: impl Display) -> ActionError {
    ActionError::Invalid(format!("{text:?} {why}"))
}
