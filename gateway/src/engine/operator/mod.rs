//! Operators' actions. Each is checked, then journalled with who asked and why, then carried out.

mod action;
mod apply;
mod kill_switch;
mod names;
mod orders;
mod overrides;
mod sessions;
mod values;

use varco_fix::Now;

use self::kill_switch::Switch;
pub(crate) use self::{
    action::{Action, ActionError, Attribution, OperatorRequest},
    overrides::OverrideHandler,
    values::phase_name,
};
use super::{Engine, day::Pause};

/// What was done, in words.
type Outcome = Result<String, ActionError>;

impl Engine {
    /// Takes any action but a reload, which is [`Engine::handle_reload`]'s.
    pub(crate) fn handle_action(
        &mut self,
        attribution: &Attribution,
        action: &Action,
        now: Now,
    ) -> Outcome {
        self.store.set_now(now);
        let request = OperatorRequest::new(&self.store, attribution, action)?;
        let outcome = match action {
            Action::Kill { member, firm, all } => {
                self.switch(request, Switch { member, firm, all: *all, on: true })
            }
            Action::Release { member, firm, all } => {
                self.switch(request, Switch { member, firm, all: *all, on: false })
            }
            Action::Disconnect { comp_id } => {
                sessions::disconnect(&mut self.store, &mut self.sessions, request, comp_id)
            }
            Action::Sequence { comp_id, next_in, next_out } => {
                sessions::renumber(&mut self.orders(), request, comp_id, *next_in, *next_out)
            }
            Action::Reconcile { upstream } => {
                orders::reconcile(&mut self.orders(), request, upstream.as_deref())
            }
            Action::Purge { member, order } => {
                orders::purge(&mut self.orders(), request, member, order)
            }
            Action::Handover {} => {
                request.record(&mut self.store);
                self.day.begin_pause(Pause::Handover, now.steady);
                Ok("handing over".to_owned())
            }
            Action::Quota { .. }
            | Action::StaticPrice { .. }
            | Action::Suspend { .. }
            | Action::Resume { .. }
            | Action::Phase { .. }
            | Action::Limit { .. }
            | Action::Conditions { .. }
            | Action::Lift { .. } => self.overrides().handle(request),
            Action::Reload {} => Err(ActionError::invalid("a reload needs the new config")),
        };
        self.check_schedule();
        outcome
    }

    fn switch(&mut self, request: OperatorRequest, switch: Switch) -> Outcome {
        self.with_parser(|engine, parser| {
            kill_switch::handle(&mut engine.orders(), parser, request, switch)
        })
    }

    /// With no operator behind it.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn set_kill_switch(&mut self, scope: super::ledger::Scope, on: bool) {
        self.with_parser(|engine, parser| {
            kill_switch::set(&mut engine.orders(), parser, scope, on)
        });
    }
}
