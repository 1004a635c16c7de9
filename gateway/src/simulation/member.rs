//! A model member: it trades at random, misbehaves a little, and reads every answer.

use fastrand::Rng;
use varco_config::{Member, Role};
use varco_fix::{self as fix, Event, Now, SessionConfig, Version, tag};

use super::{
    oracle::Oracle,
    peer::Peer,
    request::{Kind, Origin, Request, Terms},
};

/// Cancels and replaces mostly name one of this many latest requests.
const RECENT: usize = 6;

pub(super) struct Trader {
    pub(super) peer: Peer,
    index: usize,
    /// The day's first ClOrdID. Earlier ones are never sent again.
    first_today: usize,
}

impl Trader {
    pub(super) fn new(index: usize, member: &Member, rng: &mut Rng) -> Self {
        let mut config =
            SessionConfig::new(fix::Role::Initiator, member.version, &member.comp_id, "GATEWAY");
        config.reset_on_logon = member.reset_on_logon || rng.u8(..6) == 0;
        Self { peer: Peer::new(config), index, first_today: 0 }
    }

    pub(super) fn end_day(&mut self, oracle: &Oracle) {
        self.first_today = oracle.requests[self.index].len();
    }

    pub(super) fn resets(&self) -> bool {
        self.peer.session.config().reset_on_logon
    }

    /// Sends one request. With no connection it is stored, and goes when the gateway asks.
    pub(super) fn act(&mut self, oracle: &mut Oracle, rng: &mut Rng, now: Now) {
        if self.resets() && !self.peer.session.is_active() {
            return;
        }
        let sent = oracle.requests[self.index].len();
        if sent > self.first_today && rng.u8(..20) == 0 {
            return self.send(recent(sent, rng).max(self.first_today), rng.bool(), oracle, now);
        }
        let request = self.draw(oracle, rng);
        oracle.requests[self.index].push(request);
        self.send(sent, false, oracle, now);
    }

    pub(super) fn handle(&mut self, event: Event, oracle: &mut Oracle, now: Now) {
        match event {
            Event::Application(message) => oracle.check_report(self.index, &message),
            Event::Reject(reject) => panic!("a lawful message was rejected: {reject}"),
            // A reset wipes out what was in flight, so it is for the member to send it again.
            Event::LoggedOn if self.resets() => {
                for number in 0..oracle.requests[self.index].len() {
                    if !oracle.requests[self.index][number].answered {
                        self.send(number, true, oracle, now);
                    }
                }
            }
            _ => {}
        }
    }

    fn draw(&self, oracle: &Oracle, rng: &mut Rng) -> Request {
        let (member, fresh) = (&oracle.settings.members[self.index], Terms::draw(rng));
        let supervises = member.role == Role::Supervisor;
        let owner = if supervises { rng.usize(..oracle.requests.len()) } else { self.index };
        let kind = match rng.u8(..20) {
            // FIX 4.2 has no answer to a mass cancel.
            0 if member.version > Version::Fix42 => Kind::MassCancel,
            _ if oracle.requests[owner].is_empty() => Kind::New,
            0..4 => Kind::Cancel,
            4..19 if supervises => Kind::Cancel,
            4..9 => Kind::Replace,
            _ => Kind::New,
        };
        if matches!(kind, Kind::New | Kind::MassCancel) {
            return Request::new(kind, fresh, None);
        }
        let name = recent(oracle.requests[owner].len(), rng);
        let Terms { symbol, side, .. } = oracle.requests[owner][name].terms;
        let guesses = supervises || rng.u8(..5) == 0;
        let order_id = guesses.then(|| recent(oracle.orders_at_venue + 1, rng));
        Request::new(kind, Terms { symbol, side, ..fresh }, Some((name, order_id)))
    }

    fn send(&mut self, number: usize, poss_resend: bool, oracle: &mut Oracle, now: Now) {
        let request = &mut oracle.requests[self.index][number];
        let account = &oracle.settings.members[self.index].comp_id;
        request.times_sent += 1;
        oracle.coverage.count("requests");
        self.peer.send(request.kind.msg_type(), now, |w| {
            w.optional(tag::POSS_RESEND, poss_resend.then_some(true));
            request.write(w, Origin { member: self.index, number }, account, now);
        });
    }
}

fn recent(count: usize, rng: &mut Rng) -> usize {
    rng.usize(count.saturating_sub(RECENT)..count)
}
