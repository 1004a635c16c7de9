//! Gives overrides their effect. They are written into the very terms and limits that the checks
//! read, so an order costs no more for them.

use std::str::FromStr;

use hashbrown::{HashMap, HashSet};
use varco_validator::{Instrument, InstrumentId, NumberError, Override, Phase, Value};

use super::Declined;
use crate::engine::{
    Engine,
    ledger::{Level, Setting, Topic},
};

const MAX_TPS: u32 = 10_000_000;
const PHASES: [(&str, Phase); 3] =
    [("continuous", Phase::Continuous), ("call", Phase::Call), ("closed", Phase::Closed)];

/// Built afresh from the ledger at each start and reload.
#[derive(Default)]
pub(in crate::engine) struct Overlay {
    pub(in crate::engine) gateway_phase: Option<Phase>,
    market_phases: HashMap<String, Phase>,
    instrument_phases: HashMap<InstrumentId, Phase>,
    pub(in crate::engine) suspended: HashSet<InstrumentId>,
    /// The instruments that their venue is not trading continuously.
    pub(super) venue_phases: HashMap<InstrumentId, Phase>,
    /// What the overridden fields of each instrument go back to.
    pub(super) originals: HashMap<InstrumentId, Instrument>,
    /// Counts changes to instruments, for those who keep a copy of the catalog.
    revision: u64,
}

impl Engine {
    /// The phase that an operator has set for the instrument or its market, if any.
    pub(in crate::engine) fn directed_phase(&self, id: InstrumentId) -> Option<Phase> {
        let Overlay { suspended, instrument_phases, market_phases, .. } = &self.overlay;
        if suspended.is_empty() && instrument_phases.is_empty() && market_phases.is_empty() {
            return None;
        }
        let of_market = || market_phases.get(&self.catalog.instrument(id).market);
        let set = instrument_phases.get(&id).or_else(of_market).copied();
        if suspended.contains(&id) { Some(Phase::Closed) } else { set }
    }

    /// Unless `seen` is still the revision: the new one, and each instrument that overrides touched.
    pub(crate) fn amended_since(&self, seen: Option<u64>) -> Option<(u64, Vec<Instrument>)> {
        let Overlay { originals, revision, .. } = &self.overlay;
        let amended = originals.keys().map(|&id| self.catalog.instrument(id).clone());
        (seen != Some(*revision)).then(|| (*revision, amended.collect()))
    }

    pub(super) fn check_subject(&self, Topic { level, name, .. }: &Topic) -> Result<(), Declined> {
        let is_market = || self.catalog.rulebook().market_names().any(|market| market == name);
        match level {
            Level::Market if !is_market() => Err(Declined::Unknown("market", name.clone())),
            Level::Symbol => self.instrument_named(name).map(drop),
            _ => Ok(()),
        }
    }

    /// With no `value`, the config's own setting comes back. On an error nothing changes.
    pub(super) fn enforce(&mut self, topic: &Topic, value: Option<&str>) -> Result<(), Declined> {
        self.check_subject(topic)?;
        let Topic { level, ref name, setting } = *topic;
        match (level, setting) {
            (_, Setting::Conditions) => match value {
                None | Some("stressed" | "exceptional") => Ok(()),
                Some(other) => Err(unreadable(other, "is not stressed, exceptional or normal")),
            },
            (_, Setting::Phase | Setting::Suspended) => self.enforce_phase(topic, value),
            (Level::Member, _) => self.enforce_on_member(name, setting, value),
            (Level::Firm, _) => self.enforce_on_firm(name, setting, value),
            _ => self.enforce_on_instrument(name, setting, value),
        }
    }

    fn enforce_phase(&mut self, topic: &Topic, value: Option<&str>) -> Result<(), Declined> {
        let phase = value.filter(|_| topic.setting == Setting::Phase).map(phase).transpose()?;
        if topic.level == Level::Symbol {
            let (id, overlay) = (self.instrument_named(&topic.name)?, &mut self.overlay);
            match (topic.setting, value, phase) {
                (Setting::Suspended, Some(_), _) => _ = overlay.suspended.insert(id),
                (Setting::Suspended, None, _) => _ = overlay.suspended.remove(&id),
                (_, _, Some(phase)) => _ = overlay.instrument_phases.insert(id, phase),
                (_, _, None) => _ = overlay.instrument_phases.remove(&id),
            }
            self.reference.listings[id.index()] = None;
            return Ok(());
        }
        match (topic.level, phase) {
            (Level::Gateway, _) => self.overlay.gateway_phase = phase,
            (_, Some(phase)) => _ = self.overlay.market_phases.insert(topic.name.clone(), phase),
            (_, None) => _ = self.overlay.market_phases.remove(&topic.name),
        }
        self.reference.listings.fill(None);
        Ok(())
    }

    fn enforce_on_member(
        &mut self,
        comp_id: &str,
        setting: Setting,
        value: Option<&str>,
    ) -> Result<(), Declined> {
        let id = self.member_named(comp_id)?;
        let configured = self.settings.members.iter().find(|member| member.comp_id == comp_id);
        let Some((own, member)) = configured.zip(self.sessions.member_mut(id)) else {
            return Err(Declined::Unknown("member", comp_id.to_owned()));
        };
        match setting {
            Setting::Quota => member.tps = value.map_or(Ok(own.tps), tps)?,
            Setting::MaxQty => member.max_qty = value.map_or(Ok(own.max_qty), amount_or_off)?,
            _ => member.max_value = value.map_or(Ok(own.max_value), amount_or_off)?,
        }
        self.reschedule(id);
        Ok(())
    }

    fn enforce_on_firm(
        &mut self,
        name: &str,
        setting: Setting,
        value: Option<&str>,
    ) -> Result<(), Declined> {
        let id = self.firm_named(name)?;
        let (own, firm) =
            (self.settings.firms.iter().find(|firm| firm.name == name), self.risk.limits_mut(id));
        let limit = |own| value.map_or(Ok(own), amount_or_off);
        match setting {
            Setting::Quota => self
                .throttle
                .set_firm_tps(id, value.map(tps).transpose()?.or(own.and_then(|f| f.tps))),
            Setting::MaxOpenValue => {
                firm.max_open_value = limit(own.and_then(|f| f.max_open_value))?
            }
            _ => firm.max_day_value = limit(own.and_then(|f| f.max_day_value))?,
        }
        self.sessions
            .members_of(id)
            .to_vec()
            .into_iter()
            .for_each(|member| self.reschedule(member));
        Ok(())
    }

    fn enforce_on_instrument(
        &mut self,
        symbol: &str,
        setting: Setting,
        value: Option<&str>,
    ) -> Result<(), Declined> {
        let id = self.instrument_named(symbol)?;
        let mut new = self.catalog.instrument(id).clone();
        let own = self.overlay.originals.entry(id).or_insert_with(|| new.clone());
        let price = |own| value.map_or(Ok(own), |text| amount(text).map(Some));
        let decimal = |own| value.map_or(Ok(own), |text| overridden(text, Value::to_decimal));
        match setting {
            Setting::StaticPrice => new.static_price = price(own.static_price)?,
            Setting::Tick => new.tick = price(own.tick)?,
            Setting::X => new.x = decimal(own.x)?,
            Setting::MaxValue => new.max_value = decimal(own.max_value)?,
            _ => new.max_qty = value.map_or(Ok(own.max_qty), |text| overridden(text, |max| max))?,
        }
        self.catalog.amend(id, |instrument| *instrument = new).map_err(Declined::invalid)?;
        self.reference.listings[id.index()] = None;
        self.overlay.revision += 1;
        Ok(())
    }

    fn instrument_named(&self, symbol: &str) -> Result<InstrumentId, Declined> {
        let found = self.catalog.by_symbol(symbol.as_bytes());
        found.ok_or_else(|| Declined::Unknown("instrument", symbol.to_owned()))
    }
}

pub(crate) fn phase_name(phase: Phase) -> &'static str {
    PHASES.iter().find(|(_, known)| *known == phase).map_or("closed", |(name, _)| name)
}

fn phase(text: &str) -> Result<Phase, Declined> {
    let found = PHASES.iter().find(|(name, _)| *name == text).map(|(_, phase)| *phase);
    found.ok_or_else(|| unreadable(text, "is not continuous, call or closed"))
}

fn tps(text: &str) -> Result<u32, Declined> {
    let tps = text.parse().ok().filter(|tps| (1..=MAX_TPS).contains(tps));
    tps.ok_or_else(|| Declined::Invalid(format!("`tps` {text} is not from 1 to {MAX_TPS}")))
}

/// A price, a quantity or a value.
trait Amount: FromStr<Err = NumberError> + Default + Ord {}
impl<T: FromStr<Err = NumberError> + Default + Ord> Amount for T {}

fn amount<T: Amount>(text: &str) -> Result<T, Declined> {
    let number: T = text.parse().map_err(|error| unreadable(text, error))?;
    if number > T::default() { Ok(number) } else { Err(unreadable(text, "is not above zero")) }
}

fn amount_or_off<T: Amount>(text: &str) -> Result<Option<T>, Declined> {
    (text != "off").then(|| amount(text)).transpose()
}

fn overridden<T: Amount, U>(
    text: &str,
    convert: fn(T) -> U,
) -> Result<Option<Override<U>>, Declined> {
    Ok(Some(amount_or_off(text)?.map(convert).map_or(Override::Off, Override::Set)))
}

fn unreadable(text: &str, why: impl std::fmt::Display) -> Declined {
    Declined::Invalid(format!("{text:?} {why}"))
}
