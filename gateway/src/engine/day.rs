//! What concerns all sessions at once: hours, the daily roll, a full disk and shutting down.

use std::time::Duration;

use varco_fix::Now;
use varco_validator::{InstrumentId, Phase};

use super::{
    Engine,
    ledger::{Entry, OrdStatus, SessionId},
};
use crate::journal::Space;

/// The wall clock may be stepped and a full disk may empty, with nothing to wake the engine.
const MAX_REVIEW_INTERVAL: Duration = Duration::from_secs(1);
const PAUSE_REVIEW_INTERVAL: Duration = Duration::from_millis(10);
/// How long upstreams stay logged on for the cancels that members' leaving has caused.
const CANCEL_GRACE: Duration = Duration::from_secs(5);
/// Each takes a report, and the journal is written only between one step of the roll and the next.
const MAX_EXPIRIES_AT_ONCE: usize = 2000;

/// Why every session is being logged out. A later reason takes over from an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pause {
    Roll,
    NoSpace,
    Handover,
    Shutdown,
}

impl Pause {
    pub(super) fn reason(self) -> &'static str {
        match self {
            Self::Roll => "a new trading day is beginning",
            Self::NoSpace => "the gateway's journal is full",
            Self::Handover => "another gateway is taking over",
            Self::Shutdown => "the gateway is shutting down",
        }
    }
}

impl Engine {
    /// Starts to log everyone out, for good.
    pub(crate) fn handle_shutdown(&mut self, now: Now) {
        self.books.now = now;
        self.begin_pause(Pause::Shutdown);
        self.review();
    }

    pub(crate) fn has_shut_down(&self) -> bool {
        matches!(self.pause, Some((Pause::Handover | Pause::Shutdown, _)))
            && self.connected().next().is_none()
    }

    /// Tells the engine how much more the journal can take.
    pub(crate) fn handle_space(&mut self, space: Space, now: Now) {
        if space != self.space {
            self.change_space(space, now);
        }
    }

    #[cold]
    fn change_space(&mut self, space: Space, now: Now) {
        (self.books.now, self.space) = (now, space);
        self.pause.take_if(|(pause, _)| *pause == Pause::NoSpace);
        match space {
            Space::Ample => tracing::info!("the journal has space again: orders are accepted"),
            Space::Low => tracing::error!("ALARM: the disk is nearly full: new orders are refused"),
            Space::Gone => {
                tracing::error!("ALARM: the disk is full: all sessions are being closed");
                self.begin_pause(Pause::NoSpace);
            }
        }
        self.ledger().session_ids().for_each(|id| self.reschedule(id));
        self.review();
    }

    /// Follows the calendar, and takes a pause one step further.
    #[cold]
    pub(super) fn review(&mut self) {
        let now = self.now();
        self.update_period();
        if !self.period.logons_open {
            self.log_out_all("logon hours are over", |engine, id| engine.member(id).is_some());
        }
        if self.is_new_day() && self.calendar.rolls() {
            self.begin_pause(Pause::Roll);
        } else if self.is_new_day() && self.space != Space::Gone {
            self.begin_day();
        }
        self.advance_pause();
        let interval = match self.pause {
            Some(_) => PAUSE_REVIEW_INTERVAL,
            None => self.period.until.since(now.utc).min(MAX_REVIEW_INTERVAL),
        };
        self.next_review = now.steady + interval;
        self.books.batch.seal();
    }

    /// What the calendar says of now, and what operators have said in its place.
    pub(super) fn update_period(&mut self) {
        let mut period = self.calendar.at(self.now().utc);
        period.until = self.expire_overrides().map_or(period.until, |end| end.min(period.until));
        period.phase = self.overlay.gateway_phase.unwrap_or(period.phase);
        if std::mem::replace(&mut self.period, period).phase != period.phase {
            self.reference.listings.fill(None);
        }
    }

    /// The phase that the instrument's orders are checked in.
    pub(crate) fn instrument_phase(&self, id: InstrumentId) -> Phase {
        self.directed_phase(id).or_else(|| self.venue_phase(id)).unwrap_or(self.period.phase)
    }

    fn is_new_day(&self) -> bool {
        self.ledger().day.date < Some(self.period.date)
    }

    pub(super) fn begin_pause(&mut self, pause: Pause) {
        if self.pause.is_none_or(|(current, _)| current < pause) {
            self.pause = Some((pause, self.now().steady));
        }
    }

    /// Members go first, so that the venue can still answer what they last sent.
    fn advance_pause(&mut self) {
        let Some((pause, since)) = self.pause else { return };
        self.log_out_all(pause.reason(), |engine, id| engine.member(id).is_some());
        let members_gone = self.connected().all(|id| self.member(id).is_none());
        let in_a_hurry = pause == Pause::NoSpace || self.now().steady >= since + CANCEL_GRACE;
        self.log_out_all(pause.reason(), |engine, id| {
            in_a_hurry || members_gone && !engine.pacing(id).has_unsent_cancels()
        });
        if pause == Pause::Roll && self.connected().next().is_none() {
            self.pause = None;
            self.begin_day();
        }
    }

    fn connected(&self) -> impl Iterator<Item = SessionId> {
        self.ledger().session_ids().filter(|&id| self.session(id).is_connected())
    }

    fn log_out_all(&mut self, text: &str, is_wanted: impl Fn(&Self, SessionId) -> bool) {
        let ids: Vec<_> = self.connected().filter(|&id| is_wanted(self, id)).collect();
        ids.into_iter().for_each(|id| self.log_out(id, text, None));
    }

    /// Brings the ledger and the limits up to the calendar's day.
    pub(super) fn begin_day(&mut self) {
        let date = self.period.date;
        if self.is_new_day() {
            let rolled = self.calendar.rolls() && self.ledger().day.date.is_some();
            if rolled && self.expire_some_orders() {
                return self.begin_pause(Pause::Roll);
            }
            for id in self.ledger().session_ids().filter(|_| rolled) {
                self.sessions.get_mut(id).reset(&mut self.books.store(id));
            }
            self.books.record(Entry::Day { date, rolled });
            tracing::info!("trading day {date} has begun");
        }
        self.fit_catalog_to_day();
    }

    /// Gives the limits the day's date and its last trades.
    pub(super) fn fit_catalog_to_day(&mut self) {
        let date = self.settings.trading_date.unwrap_or(self.period.date);
        if self.catalog.context().trading_date() != date {
            self.catalog = self.catalog.for_date(date);
            self.reference.listings.fill(None);
        }
        self.apply_market_states();
        let listings = &self.books.ledger.listings;
        for (&listing, &price) in &listings.last_trades {
            if let Some(instrument) = self.catalog.by_symbol(listings.symbol(listing)) {
                self.catalog.limits_mut(instrument).set_last_trade(price);
            }
        }
    }

    /// Nobody is connected. Day orders that the venue never reported on are taken as expired.
    /// Returns whether there may be more.
    fn expire_some_orders(&mut self) -> bool {
        let ids = || self.ledger().session_ids();
        let parked = ids().flat_map(|id| &self.ledger().session(id).parked_orders);
        let parked: Vec<_> = parked.map(|parked| parked.request).collect();
        parked.into_iter().for_each(|request| self.expire_parked(request));

        let orders = self.ledger().orders.iter();
        let ended = orders.filter(|order| order.state.terms.good_till < Some(self.period.date));
        let mut ended: Vec<_> = ended.map(|order| order.id).take(MAX_EXPIRIES_AT_ONCE).collect();
        ended.sort_unstable();
        for &order in &ended {
            self.end_order(order, OrdStatus::Expired, "The order has ended with its trading day");
            self.books.batch.seal();
        }
        ended.len() == MAX_EXPIRIES_AT_ONCE
    }
}
