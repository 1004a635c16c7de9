//! A request with its reply, and how a throttle is told from any other refusal.

use std::time::{Duration, Instant};

use varco_fix::SeqNum;

use super::window::Sample;
use crate::{
    Received,
    reply::{Reply, ReplyStatus},
};

/// The requests whose reply is known from sending one alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Probe {
    /// The plan's bid, which the gateway accepts.
    Order,
    /// A cancel of an order that was never entered.
    UnknownCancel,
}

/// What the gateway answers when it has no cause to throttle.
#[derive(Default)]
pub(super) struct Baseline {
    pub(super) unknown_cancel: Option<Received>,
    /// It acknowledges an order as pending, and says no more.
    pub(super) pending_is_final: bool,
}

impl Baseline {
    /// A request was throttled if it is refused, and was answered otherwise when sent alone. That
    /// holds whatever the reply's type and wording.
    pub(super) fn is_throttle(&self, probe: Option<Probe>, reply: &Received) -> bool {
        match (probe, &self.unknown_cancel) {
            (Some(Probe::Order), _) => reply.is_refusal(),
            (Some(Probe::UnknownCancel), Some(usual)) => {
                reply.is_refusal() && reply.reason() != usual.reason()
            }
            _ => reply.status() == ReplyStatus::Throttled,
        }
    }
}

/// A request and its first final reply.
pub(super) struct Exchange {
    pub(super) cl_ord_id: String,
    pub(super) msg_type: &'static [u8],
    pub(super) seq: SeqNum,
    pub(super) probe: Option<Probe>,
    pub(super) request: Received,
    pub(super) reply: Option<Received>,
    pub(super) is_throttled: bool,
}

impl Exchange {
    pub(super) fn sent(&self) -> Instant {
        self.request.at
    }

    /// When its reply came, if it was admitted.
    pub(super) fn admitted_at(&self) -> Option<Instant> {
        self.reply.as_ref().filter(|_| !self.is_throttled).map(|reply| reply.at)
    }

    pub(super) fn round_trip(&self) -> Option<Duration> {
        Some(self.reply.as_ref()?.at - self.sent())
    }

    pub(super) fn sample(&self) -> Option<Sample> {
        let answered = self.reply.as_ref()?.at;
        Some(Sample { sent: self.sent(), answered, admitted: !self.is_throttled })
    }
}
