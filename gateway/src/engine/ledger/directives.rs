//! What operators have set in place of the config, and what they did last.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use varco_fix::Timestamp;

use super::codec::{Codec, stored_enum, stored_struct};

const KEPT_DEEDS: usize = 200;

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Directives {
    pub(crate) in_force: BTreeMap<Topic, Directive>,
    /// Oldest first. The journal has them all.
    pub(crate) deeds: VecDeque<Deed>,
}

/// What an override is about. By name, since a reload may take its subject away and bring it back.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Topic {
    pub(crate) level: Level,
    /// Empty for the gateway.
    pub(crate) name: String,
    pub(crate) setting: Setting,
}

stored_struct!(Topic { level, name, setting });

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
pub(crate) struct Directive {
    /// As the operator wrote it.
    pub(crate) value: String,
    pub(crate) until: Option<Timestamp>,
    pub(crate) deed: Deed,
}

stored_struct!(Directive { value, until, deed });

/// One `Operator` entry.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Deed {
    pub(crate) time: Timestamp,
    pub(crate) who: String,
    pub(crate) why: String,
    pub(crate) action: String,
}

stored_struct!(Deed { time, who, why, action });

impl Directives {
    #[cold]
    pub(super) fn note(&mut self, time: Timestamp, texts: [&str; 3]) {
        if self.deeds.len() >= KEPT_DEEDS {
            self.deeds.pop_front();
        }
        let [who, why, action] = texts.map(str::to_owned);
        self.deeds.push_back(Deed { time, who, why, action });
    }

    /// It is the effect of the latest deed.
    #[cold]
    pub(super) fn set(
        &mut self,
        topic: Topic,
        value: &str,
        until: Option<Timestamp>,
    ) -> Option<()> {
        let deed = self.deeds.back()?.clone();
        self.in_force.insert(topic, Directive { value: value.to_owned(), until, deed });
        Some(())
    }
}
