//! Sets, lifts and expires overrides. The ledger holds them; [`super::overlay`] gives them effect.

use std::{fmt, time::Duration};

use varco_fix::Timestamp;

use super::{Action, Call, Declined, Outcome};
use crate::{
    engine::{
        Engine,
        ledger::{Entry, Level, Setting, Topic},
    },
    journal::Space,
};

/// Each is looked at once a second, and applied again at each reload.
const MAX_OVERRIDES: usize = 4096;
/// A later time is a slip of the hand.
const MAX_LIFE: Duration = Duration::from_secs(366 * 86_400);

/// The fields of an action that could name its subject. With none given, it is the gateway.
type Subjects<'a> = [(Level, Option<&'a String>)];

impl Engine {
    pub(super) fn change_override(&mut self, call: Call) -> Outcome {
        use Level::{Firm, Market, Member, Symbol};
        let instrument = |setting, symbol| self.topic(setting, &[(Symbol, Some(symbol))]);
        let range = |setting, symbol: &Option<_>, market: &Option<_>| {
            self.topic(setting, &[(Symbol, symbol.as_ref()), (Market, market.as_ref())])
        };
        let (topic, value, until) = match call.action {
            Action::Quota { member, firm, tps, until } => {
                let subjects = [(Member, member.as_ref()), (Firm, firm.as_ref())];
                (self.topic(Setting::Quota, &subjects), Some(tps.to_string()), until.as_ref())
            }
            Action::StaticPrice { symbol, price, until } => {
                (instrument(Setting::StaticPrice, symbol), Some(price.clone()), until.as_ref())
            }
            Action::Suspend { symbol, until } => {
                (instrument(Setting::Suspended, symbol), Some("yes".to_owned()), until.as_ref())
            }
            Action::Resume { symbol } => (instrument(Setting::Suspended, symbol), None, None),
            Action::Phase { phase, symbol, market, until } => {
                (range(Setting::Phase, symbol, market), Some(phase.clone()), until.as_ref())
            }
            Action::Conditions { condition, symbol, market, until } => {
                let value = Some(condition.clone()).filter(|condition| condition != "normal");
                (range(Setting::Conditions, symbol, market), value, until.as_ref())
            }
            Action::Limit { limit, value, symbol, member, firm, until } if *limit >= Setting::X => {
                let subjects = [(Symbol, symbol), (Member, member), (Firm, firm)];
                let subjects = subjects.map(|(level, name)| (level, name.as_ref()));
                (self.topic(*limit, &subjects), Some(value.clone()), Some(until))
            }
            Action::Limit { limit, .. } => {
                return Err(Declined::Invalid(format!("{limit} has an action of its own")));
            }
            // Reports read the declarations from the journal, and would miss this one.
            Action::Lift { setting: Setting::Conditions, .. } => {
                return Err(Declined::invalid("to end conditions, declare normal ones"));
            }
            Action::Lift { setting, symbol, market, member, firm } => {
                let subjects = [(Symbol, symbol), (Market, market), (Member, member), (Firm, firm)];
                (self.topic(*setting, &subjects.map(|(l, name)| (l, name.as_ref()))), None, None)
            }
            _ => return Err(Declined::invalid("the action sets no override")),
        };
        let until = until.map(|text| self.read_until(text)).transpose()?;
        match value {
            Some(value) => self.set_override(call, &topic?, &value, until),
            None => self.lift_override(call, &topic?),
        }
    }

    fn topic(&self, setting: Setting, subjects: &Subjects) -> Result<Topic, Declined> {
        let mut given =
            subjects.iter().filter_map(|(level, name)| Some((*level, (*name)?.as_str())));
        let (level, name) = given.next().unwrap_or((Level::Gateway, ""));
        if let Some((other, _)) = given.next() {
            return Err(Declined::Invalid(format!("give `{level}` or `{other}`, not both")));
        }
        let levels = setting.levels();
        if !levels.contains(&level) {
            let names = levels.iter().map(|level| format!("`{level}`")).collect::<Vec<_>>();
            return Err(Declined::Invalid(format!("{setting} needs a {}", names.join(" or a "))));
        }
        let mut markets = self.catalog.rulebook().market_names();
        let spelt =
            markets.find(|market| level == Level::Market && market.eq_ignore_ascii_case(name));
        Ok(Topic { level, name: spelt.unwrap_or(name).to_owned(), setting })
    }

    fn read_until(&self, text: &str) -> Result<Timestamp, Declined> {
        let invalid = |why| Declined::Invalid(format!("`until` {text:?} {why}"));
        let time: jiff::Timestamp =
            text.parse().map_err(|_| invalid("is not a time such as 2026-12-18T17:30:00+01:00"))?;
        let now = self.now().utc;
        if time <= now.into() {
            Err(invalid("has passed"))
        } else if time > (now + MAX_LIFE).into() {
            Err(invalid("is more than a year away"))
        } else {
            Ok(time.into())
        }
    }

    fn set_override(
        &mut self,
        call: Call,
        topic: &Topic,
        value: &str,
        until: Option<Timestamp>,
    ) -> Outcome {
        let in_force = &self.ledger().directives.in_force;
        if in_force.len() >= MAX_OVERRIDES && !in_force.contains_key(topic) {
            let advice = "lift some, or put the figures in the files and reload";
            return Err(Declined::Conflict(format!("{MAX_OVERRIDES} overrides are set: {advice}")));
        }
        self.enforce(topic, Some(value))?;
        self.record_call(call);
        let Topic { level, ref name, setting } = *topic;
        self.books.record(Entry::Directed { level, name, setting, value, until });
        let end = until.map_or("lifted".to_owned(), |t| format!("{:.0}", jiff::Timestamp::from(t)));
        Ok(format!("{topic}: {value}, until {end}"))
    }

    fn lift_override(&mut self, call: Call, topic: &Topic) -> Outcome {
        let is_set = self.ledger().directives.in_force.contains_key(topic);
        if !is_set {
            self.check_subject(topic)?;
        }
        // Normal conditions may be declared at any time.
        let is_declaration = topic.setting == Setting::Conditions;
        if !is_set && !is_declaration {
            return Err(Declined::Conflict(format!("{topic}: no override is set")));
        }
        self.record_call(call);
        self.lift(topic);
        Ok(format!("{topic}: {}", if is_declaration { "normal" } else { "lifted" }))
    }

    fn lift(&mut self, topic: &Topic) {
        let Topic { level, ref name, setting } = *topic;
        self.books.record(Entry::Lifted { level, name, setting });
        match self.enforce(topic, None) {
            Ok(()) | Err(Declined::Unknown(..)) => {}
            Err(why) => tracing::error!("ALARM: {topic}: the override holds until a reload: {why}"),
        }
    }

    /// Lifts the overrides whose time has come, and returns the next such time.
    pub(in crate::engine) fn expire_overrides(&mut self) -> Option<Timestamp> {
        let (now, can_record) = (self.now().utc, self.space != Space::Gone);
        let ends = |engine: &Self| {
            let in_force = engine.ledger().directives.in_force.values();
            in_force.filter_map(|directive| directive.until).filter(|&until| until > now).min()
        };
        let expired = self.ledger().directives.in_force.iter();
        let expired = expired.filter(|(_, set)| can_record && set.until.is_some_and(|t| t <= now));
        for topic in expired.map(|(topic, _)| topic.clone()).collect::<Vec<_>>() {
            tracing::info!("{topic}: the override has expired");
            self.lift(&topic);
        }
        ends(self)
    }

    /// Lays every override over a fresh config. Returns a line for each that no longer fits it.
    pub(in crate::engine) fn enforce_overrides(&mut self) -> Vec<String> {
        let in_force = self.ledger().directives.in_force.iter();
        let all: Vec<_> = in_force.map(|(topic, set)| (topic.clone(), set.value.clone())).collect();
        let misfit = |(topic, value): (Topic, String)| {
            let why = self.enforce(&topic, Some(&value)).err()?;
            Some(format!("{topic}: the override has no effect: {why}"))
        };
        all.into_iter().filter_map(misfit).collect()
    }
}

impl Setting {
    fn levels(self) -> &'static [Level] {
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

impl fmt::Display for Topic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { level, name, setting } = self;
        match level {
            Level::Gateway => write!(f, "all markets, {setting}"),
            _ => write!(f, "{level} {}, {setting}", name.escape_debug()),
        }
    }
}
