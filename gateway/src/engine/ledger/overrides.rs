//! What operators have set in place of the config, and what they did last.

use std::{
    collections::{BTreeMap, VecDeque},
    fmt,
};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use varco_fix::Timestamp;

use super::{
    InvalidEntry,
    codec::{Codec, stored_enum, stored_struct},
};

const KEPT_ACTIONS: usize = 200;

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Overrides {
    pub(crate) in_force: BTreeMap<OverrideKey, Override>,
    /// Oldest first. The journal has them all.
    pub(crate) actions: VecDeque<ActionRecord>,
}

/// What an override is about. By name, since a reload may take its subject away and bring it back.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct OverrideKey {
    pub(crate) level: Level,
    /// Empty for the gateway.
    pub(crate) name: String,
    pub(crate) setting: Setting,
}

stored_struct!(OverrideKey { level, name, setting });

/// The kind of thing that an override applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Level {
    Gateway,
    Market,
    Symbol,
    Firm,
    Member,
}

stored_enum!(Level { Gateway = 0, Market = 1, Symbol = 2, Firm = 3, Member = 4 });

/// What an override sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Setting {
    Quota,
    StaticPrice,
    Suspended,
    Phase,
    Conditions,
    X,
    Tick,
    MaxQty,
    MaxValue,
    MaxOpenValue,
    MaxDayValue,
}

stored_enum!(Setting {
    Quota = 0,
    StaticPrice = 1,
    Suspended = 2,
    Phase = 3,
    Conditions = 4,
    X = 5,
    Tick = 6,
    MaxQty = 7,
    MaxValue = 8,
    MaxOpenValue = 9,
    MaxDayValue = 10,
});

#[derive(Debug, PartialEq)]
pub(crate) struct Override {
    /// As the operator wrote it.
    pub(crate) value: String,
    pub(crate) until: Option<Timestamp>,
    pub(crate) set_by: ActionRecord,
}

stored_struct!(Override { value, until, set_by });

/// One `Operator` entry.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ActionRecord {
    pub(crate) time: Timestamp,
    pub(crate) who: String,
    pub(crate) why: String,
    pub(crate) action: String,
}

stored_struct!(ActionRecord { time, who, why, action });

impl Overrides {
    #[cold]
    pub(super) fn add_action(&mut self, time: Timestamp, who: &str, why: &str, action: &str) {
        if self.actions.len() >= KEPT_ACTIONS {
            self.actions.pop_front();
        }
        let [who, why, action] = [who, why, action].map(str::to_owned);
        self.actions.push_back(ActionRecord { time, who, why, action });
    }

    /// It is the effect of the latest action.
    #[cold]
    pub(super) fn set(
        &mut self,
        key: OverrideKey,
        value: &str,
        until: Option<Timestamp>,
    ) -> Result<(), InvalidEntry> {
        let set_by = self.actions.back().ok_or(InvalidEntry::Action)?.clone();
        self.in_force.insert(key, Override { value: value.to_owned(), until, set_by });
        Ok(())
    }
}

impl Setting {
    /// Whether the `limit` action sets it. Each other setting has an action of its own.
    pub(crate) fn is_limit(self) -> bool {
        use Setting::{MaxDayValue, MaxOpenValue, MaxQty, MaxValue, Tick, X};
        matches!(self, X | Tick | MaxQty | MaxValue | MaxOpenValue | MaxDayValue)
    }

    /// What it can be set for.
    pub(crate) fn levels(self) -> &'static [Level] {
        match self {
            Self::Quota => &[Level::Member, Level::Firm],
            Self::StaticPrice | Self::Suspended | Self::X | Self::Tick => &[Level::Symbol],
            Self::Phase | Self::Conditions => &[Level::Symbol, Level::Market, Level::Gateway],
            Self::MaxQty | Self::MaxValue => &[Level::Symbol, Level::Member],
            Self::MaxOpenValue | Self::MaxDayValue => &[Level::Firm],
        }
    }
}

/// Messages use the API's own names.
fn write_name(f: &mut fmt::Formatter, name: impl serde::Serialize) -> fmt::Result {
    f.write_str(serde_json::to_value(name).unwrap_or_default().as_str().unwrap_or_default())
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write_name(f, self)
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write_name(f, self)
    }
}

impl fmt::Display for OverrideKey {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { level, name, setting } = self;
        match level {
            Level::Gateway => write!(f, "all markets, {setting}"),
            _ => write!(f, "{level} {}, {setting}", name.escape_debug()),
        }
    }
}
