//! Sets, lifts and expires overrides. The ledger holds them; [`super::apply`] gives them effect.

use varco_config::Settings;
use varco_fix::Timestamp;

use super::{Action, ActionError, OperatorRequest, Outcome, values};
use crate::{
    engine::{
        instruments::Instruments,
        ledger::{Entry, Level, OverrideKey, Setting},
        request::market_named,
        risk::Risk,
        sessions::Sessions,
        store::Store,
        throttle::Throttle,
    },
    journal::Space,
};

/// Each is looked at once a second, and applied again at each reload.
const MAX_OVERRIDES: usize = 4096;

/// The fields of an action that could name its subject. With none given, it is the gateway.
type Subjects<'a> = [(Level, Option<&'a String>)];

pub(crate) struct OverrideHandler<'a> {
    /// What a lifted override goes back to.
    pub(crate) settings: &'a Settings,
    pub(crate) store: &'a mut Store,
    pub(crate) sessions: &'a mut Sessions,
    pub(crate) throttle: &'a mut Throttle,
    pub(crate) instruments: &'a mut Instruments,
    pub(crate) risk: &'a mut Risk,
}

impl OverrideHandler<'_> {
    pub(super) fn handle(&mut self, request: OperatorRequest) -> Outcome {
        use Level::{Firm, Market, Member, Symbol};
        let of_instrument = |setting, symbol| self.key(setting, &[(Symbol, Some(symbol))]);
        let of_instruments = |setting, symbol: &Option<_>, market: &Option<_>| {
            self.key(setting, &[(Symbol, symbol.as_ref()), (Market, market.as_ref())])
        };
        // No value lifts the override.
        let (key, value, until) = match request.action {
            Action::Quota { member, firm, tps, until } => {
                let subjects = [(Member, member.as_ref()), (Firm, firm.as_ref())];
                (self.key(Setting::Quota, &subjects), Some(tps.to_string()), until.as_ref())
            }
            Action::StaticPrice { symbol, price, until } => {
                (of_instrument(Setting::StaticPrice, symbol), Some(price.clone()), until.as_ref())
            }
            Action::Suspend { symbol, until } => {
                (of_instrument(Setting::Suspended, symbol), Some("yes".to_owned()), until.as_ref())
            }
            Action::Resume { symbol } => (of_instrument(Setting::Suspended, symbol), None, None),
            Action::Phase { phase, symbol, market, until } => (
                of_instruments(Setting::Phase, symbol, market),
                Some(phase.clone()),
                until.as_ref(),
            ),
            Action::Conditions { condition, symbol, market, until } => {
                let value = Some(condition.clone()).filter(|condition| condition != "normal");
                (of_instruments(Setting::Conditions, symbol, market), value, until.as_ref())
            }
            Action::Limit { limit, value, symbol, member, firm, until } if limit.is_limit() => {
                let subjects = [(Symbol, symbol), (Member, member), (Firm, firm)];
                let subjects = subjects.map(|(level, name)| (level, name.as_ref()));
                (self.key(*limit, &subjects), Some(value.clone()), Some(until))
            }
            Action::Limit { limit, .. } => {
                return Err(ActionError::Invalid(format!("{limit} has an action of its own")));
            }
            // Reports read the declarations from the journal, and would miss this one.
            Action::Lift { setting: Setting::Conditions, .. } => {
                return Err(ActionError::invalid("to end conditions, declare normal ones"));
            }
            Action::Lift { setting, symbol, market, member, firm } => {
                let subjects = [(Symbol, symbol), (Market, market), (Member, member), (Firm, firm)];
                let subjects = subjects.map(|(level, name)| (level, name.as_ref()));
                (self.key(*setting, &subjects), None, None)
            }
            _ => return Err(ActionError::invalid("the action sets no override")),
        };
        let until = until.map(|text| values::until(text, self.store.now().utc)).transpose()?;
        match value {
            Some(value) => self.handle_set(request, &key?, &value, until),
            None => self.handle_lift(request, &key?),
        }
    }

    /// Applies every override to a fresh config. Returns a warning for each that no longer fits it.
    pub(crate) fn apply_all(&mut self) -> Vec<String> {
        let in_force = self.store.ledger().overrides.in_force.iter();
        let all: Vec<_> = in_force.map(|(key, set)| (key.clone(), set.value.clone())).collect();
        let mut warnings = Vec::new();
        for (key, value) in all {
            if let Err(why) = self.apply(&key, Some(&value)) {
                warnings.push(format!("{key}: the override has no effect: {why}"));
            }
        }
        warnings
    }

    /// Lifts the overrides whose time has come, and returns the next such time.
    pub(crate) fn lift_expired(&mut self) -> Option<Timestamp> {
        let now = self.store.now().utc;
        if self.store.space() != Space::Gone {
            let in_force = self.store.ledger().overrides.in_force.iter();
            let expired = in_force.filter(|(_, set)| set.until.is_some_and(|until| until <= now));
            let expired: Vec<_> = expired.map(|(key, _)| key.clone()).collect();
            for key in expired {
                tracing::info!("{key}: the override has expired");
                self.lift(&key);
            }
        }
        let in_force = self.store.ledger().overrides.in_force.values();
        in_force.filter_map(|set| set.until).filter(|&until| until > now).min()
    }

    fn key(&self, setting: Setting, subjects: &Subjects) -> Result<OverrideKey, ActionError> {
        let mut given =
            subjects.iter().filter_map(|(level, name)| Some((*level, (*name)?.as_str())));
        let (level, name) = given.next().unwrap_or((Level::Gateway, ""));
        if let Some((other, _)) = given.next() {
            return Err(ActionError::Invalid(format!("give `{level}` or `{other}`, not both")));
        }
        let levels = setting.levels();
        if !levels.contains(&level) {
            let names = levels.iter().map(|level| format!("`{level}`")).collect::<Vec<_>>();
            return Err(ActionError::Invalid(format!(
                "{setting} needs a {}",
                names.join(" or a ")
            )));
        }
        let name = match level {
            Level::Market => {
                market_named(self.instruments.catalog(), name.as_bytes()).unwrap_or(name)
            }
            _ => name,
        };
        Ok(OverrideKey { level, name: name.to_owned(), setting })
    }

    fn handle_set(
        &mut self,
        request: OperatorRequest,
        key: &OverrideKey,
        value: &str,
        until: Option<Timestamp>,
    ) -> Outcome {
        let in_force = &self.store.ledger().overrides.in_force;
        if in_force.len() >= MAX_OVERRIDES && !in_force.contains_key(key) {
            let advice = "lift some, or put the figures in the files and reload";
            return Err(ActionError::Conflict(format!(
                "{MAX_OVERRIDES} overrides are set: {advice}"
            )));
        }
        self.apply(key, Some(value))?;
        request.record(self.store);
        let OverrideKey { level, ref name, setting } = *key;
        self.store.record(Entry::OverrideSet { level, name, setting, value, until });
        Ok(match until {
            Some(until) => format!("{key}: {value}, until {:.0}", jiff::Timestamp::from(until)),
            None => format!("{key}: {value}, until lifted"),
        })
    }

    fn handle_lift(&mut self, request: OperatorRequest, key: &OverrideKey) -> Outcome {
        // Normal conditions may be declared at any time.
        let is_declaration = key.setting == Setting::Conditions;
        if !self.store.ledger().overrides.in_force.contains_key(key) {
            self.check_subject(key)?;
            if !is_declaration {
                return Err(ActionError::Conflict(format!("{key}: no override is set")));
            }
        }
        request.record(self.store);
        self.lift(key);
        Ok(format!("{key}: {}", if is_declaration { "normal" } else { "lifted" }))
    }

    fn lift(&mut self, key: &OverrideKey) {
        let OverrideKey { level, ref name, setting } = *key;
        self.store.record(Entry::OverrideLifted { level, name, setting });
        match self.apply(key, None) {
            // A reload may have taken its subject away.
            Ok(()) | Err(ActionError::Unknown(..)) => {}
            Err(why) => tracing::error!("ALARM: {key}: the override holds until a reload: {why}"),
        }
    }
}
