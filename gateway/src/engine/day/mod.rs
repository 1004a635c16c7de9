//! What concerns all sessions at once: logon hours, the daily roll, a full disk and shutting down.

mod roll;

use std::time::Duration;

use jiff::civil::Date;
use varco_config::{Schedule, Settings};
use varco_fix::{Moment, Now, Timestamp};
use varco_validator::Phase;

pub(crate) use self::roll::{Progress, roll};
use super::{
    calendar::{Calendar, Period},
    ledger::Ledger,
    sessions::{Peer, Sessions},
    store::Store,
    upstream::{Pacing, Upstreams},
};
use crate::journal::Space;

/// The wall clock may be stepped and a full disk may empty, with nothing to wake the engine.
const MAX_CHECK_INTERVAL: Duration = Duration::from_secs(1);
const CHECK_INTERVAL_IN_A_PAUSE: Duration = Duration::from_millis(10);
/// How long upstreams stay logged on for the cancels that members' leaving has caused.
const CANCEL_GRACE: Duration = Duration::from_secs(5);

/// Why every session is being logged out. A later reason takes over from an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Pause {
    Roll,
    NoSpace,
    Handover,
    Shutdown,
}

impl Pause {
    pub(crate) fn reason(self) -> &'static str {
        match self {
            Self::Roll => "a new trading day is beginning",
            Self::NoSpace => "the gateway's journal is full",
            Self::Handover => "another gateway is taking over",
            Self::Shutdown => "the gateway is shutting down",
        }
    }
}

#[derive(PartialEq, Eq)]
pub(crate) enum Next {
    /// The ledger is to move to the calendar's day now.
    BeginDay,
    Nothing,
}

/// The date that residual life is counted from, which the config may fix.
pub(crate) fn date_for_limits(settings: &Settings, today: Date) -> Date {
    settings.trading_date.unwrap_or(today)
}

pub(crate) struct TradingDay {
    calendar: Calendar,
    period: Period,
    /// With the time at which it began.
    pause: Option<(Pause, Moment)>,
    next_check: Moment,
}

impl TradingDay {
    pub(crate) fn new(schedule: Option<Schedule>, now: Now) -> Self {
        let calendar = Calendar::new(schedule);
        Self { period: calendar.at(now.utc), calendar, pause: None, next_check: now.steady }
    }

    /// It takes effect at the next [`TradingDay::update`].
    pub(crate) fn set_schedule(&mut self, schedule: Option<Schedule>) {
        self.calendar = Calendar::new(schedule);
    }

    /// `next_expiry` is when an operator's override next runs out, which ends the period too.
    pub(crate) fn update(&mut self, now: Timestamp, next_expiry: Option<Timestamp>) {
        self.period = self.calendar.at(now);
        if let Some(expiry) = next_expiry {
            self.period.until = self.period.until.min(expiry);
        }
    }

    pub(crate) fn calendar(&self) -> &Calendar {
        &self.calendar
    }

    pub(crate) fn date(&self) -> Date {
        self.period.date
    }

    pub(crate) fn scheduled_phase(&self) -> Phase {
        self.period.phase
    }

    pub(crate) fn has_period_ended(&self, now: Timestamp) -> bool {
        now >= self.period.until
    }

    /// Whether the ledger is still in an earlier day.
    pub(crate) fn needs_roll(&self, ledger: &Ledger) -> bool {
        ledger.day.date < Some(self.period.date)
    }

    /// With a schedule, a new day waits until everyone has been logged out.
    pub(crate) fn check_date(&mut self, store: &Store) -> Next {
        if !self.needs_roll(store.ledger()) {
            return Next::Nothing;
        }
        if self.calendar.has_schedule() {
            self.begin_pause(Pause::Roll, store.now().steady);
            return Next::Nothing;
        }
        if store.space() == Space::Gone { Next::Nothing } else { Next::BeginDay }
    }

    /// When to look at the calendar, and at a pause under way.
    pub(crate) fn next_check(&self) -> Moment {
        self.next_check
    }

    pub(crate) fn plan_next_check(&mut self, now: Now) {
        let interval = match self.pause {
            Some(_) => CHECK_INTERVAL_IN_A_PAUSE,
            None => self.period.until.since(now.utc).min(MAX_CHECK_INTERVAL),
        };
        self.next_check = now.steady + interval;
    }

    pub(crate) fn refusal_to_connect(&self, peer: &Peer, is_halted: bool) -> Option<&'static str> {
        match (peer, self.pause()) {
            (Peer::Removed, _) => Some("the session is no longer configured"),
            (_, Some(pause)) => Some(pause.reason()),
            _ if is_halted => Some("its sequence number was too low"),
            (Peer::Member(_), _) if !self.period.logons_open => Some("it is outside logon hours"),
            _ => None,
        }
    }

    pub(crate) fn enforce_logon_hours(&self, store: &mut Store, sessions: &mut Sessions) {
        if !self.period.logons_open {
            sessions.log_out_members(store, "logon hours are over");
        }
    }

    pub(crate) fn pause(&self) -> Option<Pause> {
        self.pause.map(|(pause, _)| pause)
    }

    pub(crate) fn is_stopping(&self) -> bool {
        matches!(self.pause(), Some(Pause::Handover | Pause::Shutdown))
    }

    pub(crate) fn begin_pause(&mut self, pause: Pause, now: Moment) {
        if self.pause().is_none_or(|current| current < pause) {
            self.pause = Some((pause, now));
        }
    }

    pub(crate) fn handle_space(&mut self, space: Space, now: Moment) {
        if self.pause() == Some(Pause::NoSpace) {
            self.pause = None;
        }
        match space {
            Space::Ample => tracing::info!("the journal has space again: orders are accepted"),
            Space::Low => tracing::error!("ALARM: the disk is nearly full: new orders are refused"),
            Space::Gone => {
                tracing::error!("ALARM: the disk is full: all sessions are being closed");
                self.begin_pause(Pause::NoSpace, now);
            }
        }
    }

    /// Logs sessions out. Members go first, so that the venue can still answer what they last sent.
    pub(crate) fn advance_pause(
        &mut self,
        store: &mut Store,
        sessions: &mut Sessions,
        upstreams: &Upstreams,
    ) -> Next {
        let Some((pause, since)) = self.pause else { return Next::Nothing };
        sessions.log_out_members(store, pause.reason());
        let are_members_gone = sessions.connected().all(|id| sessions.member(id).is_none());
        let cannot_wait = pause == Pause::NoSpace || store.now().steady >= since + CANCEL_GRACE;
        let has_unsent_cancels =
            |id| Pacing::of(store, sessions, upstreams, id).has_unsent_cancels();
        let is_done = |&id: &_| cannot_wait || are_members_gone && !has_unsent_cancels(id);
        let done: Vec<_> = sessions.connected().filter(is_done).collect();
        for id in done {
            sessions.log_out(store, id, pause.reason(), None);
        }
        if pause == Pause::Roll && sessions.connected().next().is_none() {
            self.pause = None;
            return Next::BeginDay;
        }
        Next::Nothing
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shutdown_outlasts_a_roll_and_a_disk_that_fills_and_empties() {
        let now = Now::at(Timestamp::default());
        let mut day = TradingDay::new(None, now);
        day.handle_space(Space::Gone, now.steady);
        assert_eq!(day.pause(), Some(Pause::NoSpace));
        day.handle_space(Space::Low, now.steady);
        assert_eq!(day.pause(), None);

        day.begin_pause(Pause::Shutdown, now.steady);
        day.begin_pause(Pause::Roll, now.steady);
        day.handle_space(Space::Gone, now.steady);
        day.handle_space(Space::Ample, now.steady);
        assert_eq!(day.pause(), Some(Pause::Shutdown));
    }
}
