//! A part of the day.

use std::{fmt, str::FromStr};

use jiff::civil::Time;

use crate::rulebook::time;

/// From one time of day until a later one, on the market's wall clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hours {
    /// The first instant.
    pub from: Time,
    /// The first instant after.
    pub until: Time,
}

impl FromStr for Hours {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let times = text.split_once(" to ").and_then(|(from, until)| time(from).zip(time(until)));
        let hours = times.filter(|(from, until)| from < until);
        hours
            .map(|(from, until)| Self { from, until })
            .ok_or("is not hours of one day, such as \"09:00 to 17:30\"")
    }
}

impl fmt::Display for Hours {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {}", self.from, self.until)
    }
}
