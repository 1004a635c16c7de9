//! Shows the engine's state, a small slice at a time so that no listing holds up an order.

mod doubts;
mod market;
mod sessions;
pub(crate) mod view;

use serde::Deserialize;
use utoipa::IntoParams;
use varco_fix::{Now, Printable, Timestamp};

use self::view::{Deed, Override, Page, Status};
use super::{Engine, operator::phase_name};
use crate::journal::Space;

/// One slice gives at most this many rows, and looks at no more than this many candidates.
const SLICE_ROWS: usize = 32;
const SLICE_CANDIDATES: usize = 512;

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
        let (wanted, mut items) = (self.limit.unwrap_or(SLICE_ROWS).min(SLICE_ROWS), Vec::new());
        for (looked_at, (cursor, candidate)) in candidates.enumerate() {
            if items.len() == wanted || looked_at == SLICE_CANDIDATES {
                return Page { items, next: Some(cursor) };
            }
            items.extend(row(candidate));
        }
        Page { items, next: None }
    }
}

fn passes(filter: &Option<String>, text: impl AsRef<[u8]>) -> bool {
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

impl Engine {
    pub(crate) fn status(&self, now: Now) -> Status {
        let down = self.upstreams().filter(|(id, _)| !self.session(*id).is_active());
        let down = down.map(|(id, upstream)| match self.is_halted(id) {
            true => {
                format!("{} is stopped, since its sequence number was too low", upstream.comp_id)
            }
            false => format!("{} is not logged on", upstream.comp_id),
        });
        let pause = self.pause.map(|(pause, _)| pause.reason());
        let short = (self.space == Space::Low).then_some("the journal's disk is nearly full");
        Status {
            version: env!("CARGO_PKG_VERSION"),
            comp_id: self.settings.comp_id.clone(),
            time: show_time(now.utc),
            trading_date: self.catalog.context().trading_date().to_string(),
            phase: phase_name(self.period.phase),
            rulebook: self.catalog.rulebook().name().to_owned(),
            not_ready: pause.into_iter().chain(short).map(str::to_owned).chain(down).collect(),
            killed: self.ledger().killed,
            journal_space: match self.space {
                Space::Ample => "ample",
                Space::Low => "low",
                Space::Gone => "full",
            },
            instruments: self.catalog.len(),
            open_orders: self.ledger().orders.len(),
            cancels_owed: self.upstreams().map(|(id, _)| self.cancels_owed(id)).sum(),
            unrouted_reports: self.ledger().unrouted.count(),
            overrides: self.ledger().directives.in_force.len(),
        }
    }

    pub(crate) fn list_overrides(&self, selection: &Selection) -> Page<Override> {
        let in_force = self.ledger().directives.in_force.iter().skip(selection.start());
        selection.slice(in_force, |(topic, directive)| {
            Some(Override {
                level: topic.level,
                name: topic.name.clone(),
                setting: topic.setting,
                value: directive.value.clone(),
                until: directive.until.map(show_time),
                since: show_time(directive.deed.time),
                who: directive.deed.who.clone(),
                why: directive.deed.why.clone(),
            })
        })
    }

    /// Newest first.
    pub(crate) fn list_deeds(&self, selection: &Selection) -> Page<Deed> {
        let deeds = self.ledger().directives.deeds.iter().rev().skip(selection.start());
        selection.slice(deeds, |deed| {
            Some(Deed {
                time: show_time(deed.time),
                who: deed.who.clone(),
                why: deed.why.clone(),
                action: serde_json::from_str(&deed.action).unwrap_or_default(),
            })
        })
    }
}
