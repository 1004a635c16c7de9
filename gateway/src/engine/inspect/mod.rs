//! Shows the engine's state, a small slice at a time so that no listing holds up an order.

mod market;
mod reconciliation;
mod sessions;
pub(crate) mod view;

use serde::Deserialize;
use utoipa::IntoParams;
use varco_config::Settings;
use varco_fix::{Now, Printable, Timestamp};

use self::view::{ActionRecord, Override, Page, Status};
use super::{
    day::TradingDay,
    instruments::Instruments,
    ledger::Ledger,
    operator::phase_name,
    risk::Risk,
    sessions::Sessions,
    stats::Stats,
    store::Store,
    throttle::Throttle,
    upstream::{Pacing, Upstreams},
};
use crate::journal::Space;

/// One slice gives at most this many rows, and looks at no more than this many candidates.
const SLICE_ROWS: usize = 32;
const SLICE_CANDIDATES: usize = 512;

/// Every part of the engine, to read only.
pub(crate) struct Inspector<'a> {
    pub(super) settings: &'a Settings,
    pub(super) store: &'a Store,
    pub(super) sessions: &'a Sessions,
    pub(super) throttle: &'a Throttle,
    pub(super) instruments: &'a Instruments,
    pub(super) risk: &'a Risk,
    pub(super) upstreams: &'a Upstreams,
    pub(super) day: &'a TradingDay,
    pub(super) stats: &'a Stats,
}

/// Which part of a list is wanted. A filter that does not apply to the list is ignored.
#[derive(Clone, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(crate) struct Selection {
    /// The `next` of the page before.
    pub(crate) from: Option<u64>,
    /// The most items to give: 100 unless stated, and 1000 at most.
    pub(crate) limit: Option<usize>,
    /// Members, orders, cancels and rejects of this CompID.
    member: Option<String>,
    /// Members, firms, orders, cancels and rejects of this firm.
    firm: Option<String>,
    /// Instruments, orders and rejects with this symbol.
    symbol: Option<String>,
    /// Instruments whose symbol or ISIN contains this, in any letter case.
    search: Option<String>,
    /// Rejects with this code.
    code: Option<String>,
    /// Rejects with a higher number than this.
    after: Option<u64>,
}

impl Selection {
    fn start(&self) -> usize {
        // No list is longer, and a cursor counted on from here cannot overflow.
        self.from.unwrap_or(0).min(u32::MAX.into()) as usize
    }

    /// `candidates` are the list's items from [`Selection::start`] on.
    fn slice<C, T>(
        &self,
        candidates: impl Iterator<Item = C>,
        row: impl FnMut(C) -> Option<T>,
    ) -> Page<T> {
        self.slice_at((self.start() as u64..).zip(candidates), row)
    }

    /// Each candidate comes with the cursor that would lead back to it.
    fn slice_at<C, T>(
        &self,
        candidates: impl Iterator<Item = (u64, C)>,
        mut row: impl FnMut(C) -> Option<T>,
    ) -> Page<T> {
        let wanted = self.limit.unwrap_or(SLICE_ROWS).min(SLICE_ROWS);
        let mut items = Vec::new();
        for (looked_at, (cursor, candidate)) in candidates.enumerate() {
            if items.len() == wanted || looked_at == SLICE_CANDIDATES {
                return Page { items, next: Some(cursor) };
            }
            items.extend(row(candidate));
        }
        Page { items, next: None }
    }
}

fn matches_filter(filter: &Option<String>, text: impl AsRef<[u8]>) -> bool {
    filter.as_ref().is_none_or(|wanted| wanted.as_bytes() == text.as_ref())
}

/// RFC 3339, in UTC.
pub(crate) fn show_time(time: Timestamp) -> String {
    format!("{:.3}", jiff::Timestamp::from(time))
}

/// A peer's bytes, with whatever is not printable escaped.
fn text(bytes: &[u8]) -> String {
    Printable(bytes).to_string()
}

fn show<T: ToString>(figure: Option<T>) -> Option<String> {
    figure.as_ref().map(T::to_string)
}

impl Inspector<'_> {
    fn ledger(&self) -> &Ledger {
        self.store.ledger()
    }

    fn reasons_not_ready(&self) -> Vec<String> {
        let mut reasons = Vec::new();
        if let Some(pause) = self.day.pause() {
            reasons.push(pause.reason().to_owned());
        }
        if self.store.space() == Space::Low {
            reasons.push("the journal's disk is nearly full".to_owned());
        }
        for (id, upstream) in self.sessions.upstreams() {
            let name = &upstream.name;
            if self.sessions.get(id).is_active() {
                if Pacing::of(self.store, self.sessions, self.upstreams, id).has_lasting_gap() {
                    reasons.push(format!("{name} has yet to fill a sequence gap"));
                }
                continue;
            }
            reasons.push(if self.ledger().session(id).halted {
                format!("{name} is stopped, since its sequence number was too low")
            } else {
                format!("{name} is not logged on")
            });
        }
        reasons
    }

    pub(crate) fn status(&self, now: Now) -> Status {
        Status {
            version: env!("CARGO_PKG_VERSION"),
            comp_id: self.settings.comp_id.clone(),
            time: show_time(now.utc),
            trading_date: self.instruments.catalog().context().trading_date().to_string(),
            phase: phase_name(self.instruments.gateway_phase()),
            rulebook: self.instruments.catalog().rulebook().name().to_owned(),
            not_ready: self.reasons_not_ready(),
            killed: self.ledger().killed,
            journal_space: match self.store.space() {
                Space::Ample => "ample",
                Space::Low => "low",
                Space::Gone => "full",
            },
            instruments: self.instruments.catalog().len(),
            open_orders: self.ledger().orders.len(),
            cancels_pending: self
                .sessions
                .upstreams()
                .map(|(id, _)| self.cancels_pending(id))
                .sum(),
            unrouted_reports: self.ledger().unrouted.count(),
            overrides: self.ledger().overrides.in_force.len(),
        }
    }

    pub(crate) fn list_overrides(&self, selection: &Selection) -> Page<Override> {
        let in_force = self.ledger().overrides.in_force.iter().skip(selection.start());
        selection.slice(in_force, |(key, set)| {
            Some(Override {
                level: key.level,
                name: key.name.clone(),
                setting: key.setting,
                value: set.value.clone(),
                until: set.until.map(show_time),
                since: show_time(set.set_by.time),
                who: set.set_by.who.clone(),
                why: set.set_by.why.clone(),
            })
        })
    }

    /// Newest first.
    pub(crate) fn list_actions(&self, selection: &Selection) -> Page<ActionRecord> {
        let actions = self.ledger().overrides.actions.iter().rev().skip(selection.start());
        selection.slice(actions, |record| {
            Some(ActionRecord {
                time: show_time(record.time),
                who: record.who.clone(),
                why: record.why.clone(),
                action: serde_json::from_str(&record.action).unwrap_or_default(),
            })
        })
    }
}
