//! Operators' actions. Each is checked, then journalled with who and why, and then its effect is.

mod action;
mod orders;
mod overlay;
mod overrides;
mod reload;
mod venue_view;

use varco_fix::{Now, SeqNum};

pub(super) use self::overlay::Overlay;
pub(crate) use self::{
    action::{Action, Declined},
    overlay::phase_name,
    reload::Prepared,
};
use super::{
    Engine,
    day::Pause,
    ledger::{Entry, FirmId, Scope, SessionId},
};
use crate::journal::Space;

/// Who acts, and why.
#[derive(Clone, Debug)]
pub(crate) struct Warrant {
    pub(crate) who: String,
    pub(crate) why: String,
}

/// An action under way.
#[derive(Clone, Copy)]
struct Call<'a> {
    warrant: &'a Warrant,
    action: &'a Action,
}

/// What was done, in words.
type Outcome = Result<String, Declined>;

impl Engine {
    /// Takes any action but a reload, which is [`Engine::handle_reload`]'s.
    pub(crate) fn handle_action(
        &mut self,
        warrant: &Warrant,
        action: &Action,
        now: Now,
    ) -> Outcome {
        self.begin_action(now)?;
        let call = Call { warrant, action };
        let outcome = match action {
            Action::Kill { member, firm, all } => self.switch(call, member, firm, *all, true),
            Action::Release { member, firm, all } => self.switch(call, member, firm, *all, false),
            Action::Disconnect { comp_id } => self.disconnect(call, comp_id),
            Action::Sequence { comp_id, next_in, next_out } => {
                self.renumber(call, comp_id, [*next_in, *next_out])
            }
            Action::Reconcile { upstream } => self.reconcile(call, upstream.as_deref()),
            Action::Purge { member, order } => self.purge(call, member, order),
            Action::Handover {} => {
                self.record_call(call);
                self.begin_pause(Pause::Handover);
                Ok("handing over".to_owned())
            }
            _ => self.change_override(call),
        };
        self.review();
        outcome
    }

    fn begin_action(&mut self, now: Now) -> Result<(), Declined> {
        self.books.now = now;
        if self.space == Space::Gone { Err(Declined::NoSpace) } else { Ok(()) }
    }

    fn record_call(&mut self, Call { warrant: Warrant { who, why }, action }: Call) {
        self.books.record(Entry::Operator { who, why, action: &action.to_json() });
    }

    /// Setting a switch that is on, or releasing one that is off, is no error: it may be a retry.
    fn switch(
        &mut self,
        call: Call,
        member: &Option<String>,
        firm: &Option<String>,
        all: Option<bool>,
        on: bool,
    ) -> Outcome {
        let (scope, whom) = match (member, firm, all.unwrap_or(false)) {
            (Some(name), None, false) => (Scope::Member(self.member_named(name)?), name.clone()),
            (None, Some(name), false) => {
                (Scope::Firm(self.firm_named(name)?), format!("the firm {name}"))
            }
            (None, None, true) => (Scope::Gateway, "the whole gateway".to_owned()),
            _ => return Err(Declined::invalid("give exactly one of `member`, `firm` and `all`")),
        };
        self.record_call(call);
        self.set_kill_switch(scope, on);
        let still = match scope {
            Scope::Member(member) => self.ledger().killed_scope(member),
            _ => self.ledger().killed.then_some("the gateway"),
        };
        Ok(match (on, still) {
            (true, _) => {
                format!("the kill switch is on for {whom}: open orders are being cancelled")
            }
            (false, None) => format!("the kill switch is off for {whom}"),
            (false, Some(wider)) => {
                format!("the kill switch is off for {whom}, but still on for {wider}")
            }
        })
    }

    fn disconnect(&mut self, call: Call, comp_id: &str) -> Outcome {
        let id = self.session_named(comp_id)?;
        if !self.session(id).is_connected() {
            return Err(Declined::Conflict(format!("{comp_id} is not connected")));
        }
        self.record_call(call);
        self.log_out(id, "Logged out by an operator", None);
        Ok(format!("{comp_id} is being logged out"))
    }

    fn renumber(&mut self, call: Call, comp_id: &str, numbers: [Option<u32>; 2]) -> Outcome {
        let session = self.session_named(comp_id)?;
        if numbers == [None, None] || numbers.contains(&Some(0)) {
            return Err(Declined::invalid("give `next_in`, `next_out` or both, from 1"));
        }
        if self.session(session).is_connected() {
            return Err(Declined::Conflict(format!("{comp_id} is connected: disconnect it first")));
        }
        self.record_call(call);
        let state = self.ledger().session(session);
        let was_halted = state.halted;
        let [next_in, next_out] = numbers.map(|number| number.map(|n| SeqNum::new(n.into())));
        let (next_in, next_out) =
            (next_in.unwrap_or(state.next_in), next_out.unwrap_or(state.next_out()));
        self.books.record(Entry::Renumbered { session, next_in, next_out });
        self.rebuild_session(session);
        if was_halted {
            self.doubt_numbers(session);
        } else if self.upstream(session).is_some() {
            self.doubt_upstream(session);
        }
        Ok(format!("{comp_id} is next to send {next_in}, and to be sent {next_out}"))
    }

    fn member_named(&self, comp_id: &str) -> Result<SessionId, Declined> {
        let found = self.sessions.member_named(comp_id.as_bytes());
        found.ok_or_else(|| Declined::Unknown("member", comp_id.to_owned()))
    }

    fn session_named(&self, comp_id: &str) -> Result<SessionId, Declined> {
        let upstream = self.upstreams().find(|(_, upstream)| upstream.comp_id == comp_id);
        let found = upstream.map(|(id, _)| id).or_else(|| self.member_named(comp_id).ok());
        found.ok_or_else(|| Declined::Unknown("member or upstream", comp_id.to_owned()))
    }

    fn firm_named(&self, name: &str) -> Result<FirmId, Declined> {
        let found = self.ledger().exposure.firms.iter().position(|firm| firm.name == name);
        found.map(|n| FirmId(n as u32)).ok_or_else(|| Declined::Unknown("firm", name.to_owned()))
    }
}
