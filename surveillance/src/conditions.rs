//! When each instrument was halted, suspended, stressed or in exceptional circumstances.

use std::collections::BTreeMap;

use varco_fix::Timestamp;
use varco_validator::{Catalog, InstrumentId};

use crate::{
    event::{Condition, Scope},
    timetable::{NEVER, Span},
};

#[derive(Default)]
pub(crate) struct Conditions<'a> {
    pub(crate) halts: BTreeMap<InstrumentId, Vec<Span>>,
    pub(crate) suspensions: BTreeMap<InstrumentId, Vec<Span>>,
    pub(crate) declarations: BTreeMap<Scope<'a>, Vec<(Condition, Span)>>,
}

/// Why an instrument is stressed without a declaration of its own.
#[derive(Clone, Copy)]
pub(crate) enum Trigger {
    OwnHalt,
    UnderlyingHalt,
    UnderlyingDeclared,
}

impl<'a> Conditions<'a> {
    pub(crate) fn halt(&mut self, instrument: InstrumentId, time: Timestamp) {
        let halts = self.halts.entry(instrument).or_default();
        if halts.last().is_none_or(|halt| halt.end != NEVER) {
            halts.push(time..NEVER);
        }
    }

    pub(crate) fn resume(&mut self, instrument: InstrumentId, time: Timestamp) {
        end(self.halts.get_mut(&instrument).and_then(|halts| halts.last_mut()), time);
    }

    /// A halt ends with its day. That is not a resumption, so no stressed period follows.
    pub(crate) fn begin_day(&mut self) {
        self.halts.clear();
    }

    pub(crate) fn suspend(&mut self, instrument: InstrumentId, is_suspended: bool, span: Span) {
        let suspensions = self.suspensions.entry(instrument).or_default();
        end(suspensions.last_mut(), span.start);
        if is_suspended {
            suspensions.push(span);
        }
    }

    /// A declaration replaces the one before it for the same scope, and no other.
    pub(crate) fn declare(&mut self, scope: Scope<'a>, condition: Option<Condition>, span: Span) {
        let declarations = self.declarations.entry(scope).or_default();
        end(declarations.last_mut().map(|(_, span)| span), span.start);
        if let Some(condition) = condition {
            declarations.push((condition, span));
        }
    }

    pub(crate) fn halts_of(&self, id: InstrumentId) -> &[Span] {
        self.halts.get(&id).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn declared(
        &self,
        catalog: &'a Catalog,
        id: InstrumentId,
        wanted: Condition,
    ) -> Vec<Span> {
        let scopes =
            [Scope::All, Scope::Market(&catalog.instrument(id).market), Scope::Instrument(id)];
        let declarations = scopes.iter().filter_map(|scope| self.declarations.get(scope)).flatten();
        declarations
            .filter(|(condition, _)| *condition == wanted)
            .map(|(_, span)| span.clone())
            .collect()
    }

    /// The stressed periods that the rulebook derives from halts and from the underlying.
    pub(crate) fn automatic(&self, catalog: &'a Catalog, id: InstrumentId) -> Vec<(Trigger, Span)> {
        let particulars = catalog.instrument(id).particulars.as_deref();
        let underlying = particulars.and_then(|particulars| {
            catalog.by_symbol(particulars.underlying_symbol.as_ref()?.as_bytes())
        });
        if underlying.is_none() && self.halts_of(id).is_empty() {
            return Vec::new();
        }
        let rules = catalog.stress_rules(id);
        let mut periods = Vec::new();
        let underlying = underlying.zip(rules.after_underlying_halt);
        let sources = [
            (Trigger::OwnHalt, rules.after_halt.map(|after| (id, after))),
            (Trigger::UnderlyingHalt, underlying),
        ];
        for (trigger, source) in sources {
            let Some((halted, after)) = source else { continue };
            for halt in self.halts_of(halted) {
                let start = if rules.during_halt { halt.start } else { halt.end };
                periods.push((trigger, start..halt.end + after));
            }
        }
        if let Some((underlying, _)) = underlying {
            let declared = self.declared(catalog, underlying, Condition::Stressed);
            periods.extend(declared.into_iter().map(|span| (Trigger::UnderlyingDeclared, span)));
        }
        periods
    }
}

fn end(span: Option<&mut Span>, time: Timestamp) {
    if let Some(span) = span {
        span.end = span.end.min(time);
    }
}
