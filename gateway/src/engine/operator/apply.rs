//! Gives an override its effect, in the part that it concerns.

use varco_validator::Value;

use super::{ActionError, OverrideHandler, names, values};
use crate::engine::ledger::{Level, OverrideKey, Setting};

impl OverrideHandler<'_> {
    /// With no `value`, the config's own setting comes back. On an error nothing changes.
    pub(super) fn apply(
        &mut self,
        key: &OverrideKey,
        value: Option<&str>,
    ) -> Result<(), ActionError> {
        self.check_subject(key)?;
        let OverrideKey { level, ref name, setting } = *key;
        match (level, setting) {
            // Only the daily reports read the conditions.
            (_, Setting::Conditions) => match value {
                None | Some("stressed" | "exceptional") => Ok(()),
                Some(other) => {
                    Err(values::unreadable(other, "is not stressed, exceptional or normal"))
                }
            },
            (_, Setting::Suspended) => self.apply_suspension(name, value),
            (_, Setting::Phase) => self.apply_phase(level, name, value),
            (Level::Member, _) => self.apply_to_member(name, setting, value),
            (Level::Firm, _) => self.apply_to_firm(name, setting, value),
            _ => self.apply_to_instrument(name, setting, value),
        }
    }

    pub(super) fn check_subject(&self, key: &OverrideKey) -> Result<(), ActionError> {
        let mut markets = self.instruments.catalog().rulebook().market_names();
        match key.level {
            Level::Market if !markets.any(|market| market == key.name) => {
                Err(names::unknown("market", &key.name))
            }
            Level::Symbol => names::instrument(self.instruments, &key.name).map(drop),
            _ => Ok(()),
        }
    }

    fn apply_suspension(&mut self, symbol: &str, value: Option<&str>) -> Result<(), ActionError> {
        let id = names::instrument(self.instruments, symbol)?;
        match value {
            Some(_) => self.instruments.suspend(id),
            None => self.instruments.resume(id),
        }
        Ok(())
    }

    fn apply_phase(
        &mut self,
        level: Level,
        name: &str,
        value: Option<&str>,
    ) -> Result<(), ActionError> {
        let phase = value.map(values::phase).transpose()?;
        match level {
            Level::Symbol => {
                let id = names::instrument(self.instruments, name)?;
                self.instruments.override_phase(id, phase);
            }
            Level::Gateway => self.instruments.override_gateway_phase(phase),
            _ => self.instruments.override_market_phase(name, phase),
        }
        Ok(())
    }

    fn apply_to_member(
        &mut self,
        comp_id: &str,
        setting: Setting,
        value: Option<&str>,
    ) -> Result<(), ActionError> {
        let id = names::member(self.sessions, comp_id)?;
        let configured = self.settings.members.iter().find(|member| member.comp_id == comp_id);
        let Some((configured, member)) = configured.zip(self.sessions.member_mut(id)) else {
            return Err(names::unknown("member", comp_id));
        };
        match setting {
            Setting::Quota => member.tps = read_or(value, configured.tps, values::tps)?,
            Setting::MaxQty => {
                member.max_qty = read_or(value, configured.max_qty, values::amount_or_off)?
            }
            Setting::MaxValue => {
                member.max_value = read_or(value, configured.max_value, values::amount_or_off)?
            }
            _ => return Err(does_not_apply(setting, Level::Member)),
        }
        // Its queue may now be due at another time.
        self.sessions.schedule.reschedule(id);
        Ok(())
    }

    fn apply_to_firm(
        &mut self,
        name: &str,
        setting: Setting,
        value: Option<&str>,
    ) -> Result<(), ActionError> {
        let id = names::firm(self.store.ledger(), name)?;
        let configured = self.settings.firms.iter().find(|firm| firm.name == name);
        match setting {
            Setting::Quota => {
                let configured = configured.and_then(|firm| firm.tps);
                let tps = read_or(value, configured, |text| values::tps(text).map(Some))?;
                self.throttle.set_firm_tps(id, tps);
            }
            Setting::MaxOpenValue => {
                let configured = configured.and_then(|firm| firm.max_open_value);
                self.risk.limits_mut(id).max_open_value =
                    read_or(value, configured, values::amount_or_off)?;
            }
            Setting::MaxDayValue => {
                let configured = configured.and_then(|firm| firm.max_day_value);
                self.risk.limits_mut(id).max_day_value =
                    read_or(value, configured, values::amount_or_off)?;
            }
            _ => return Err(does_not_apply(setting, Level::Firm)),
        }
        for member in self.sessions.members_of(id).to_vec() {
            self.sessions.schedule.reschedule(member);
        }
        Ok(())
    }

    fn apply_to_instrument(
        &mut self,
        symbol: &str,
        setting: Setting,
        value: Option<&str>,
    ) -> Result<(), ActionError> {
        let id = names::instrument(self.instruments, symbol)?;
        let mut amended = self.instruments.get(id).clone();
        let original = self.instruments.keep_original(id);
        let price = |text: &str| values::amount(text).map(Some);
        let decimal = |text: &str| values::instrument_limit(text, Value::to_decimal);
        let quantity = |text: &str| values::instrument_limit(text, |max| max);
        match setting {
            Setting::StaticPrice => {
                amended.static_price = read_or(value, original.static_price, price)?
            }
            Setting::Tick => amended.tick = read_or(value, original.tick, price)?,
            Setting::X => amended.x = read_or(value, original.x, decimal)?,
            Setting::MaxValue => amended.max_value = read_or(value, original.max_value, decimal)?,
            Setting::MaxQty => amended.max_qty = read_or(value, original.max_qty, quantity)?,
            _ => return Err(does_not_apply(setting, Level::Symbol)),
        }
        self.instruments.amend(id, amended).map_err(ActionError::invalid)
    }
}

/// The override's value, or with none the config's.
fn read_or<T>(
    value: Option<&str>,
    configured: T,
    read: impl FnOnce(&str) -> Result<T, ActionError>,
) -> Result<T, ActionError> {
    value.map_or(Ok(configured), read)
}

fn does_not_apply(setting: Setting, level: Level) -> ActionError {
    ActionError::Invalid(format!("{setting} cannot be set for a `{level}`"))
}
