//! Members, upstreams and firms.

use varco_config::Role;

use super::{
    Selection, passes, show,
    view::{Firm, Member, Page, Session, Upstream},
};
use crate::engine::{Engine, SessionId, ledger::FirmId};

impl Engine {
    /// Those that have left the config too, since they may still have orders.
    pub(crate) fn list_members(&self, selection: &Selection) -> Page<Member> {
        selection.slice(self.ledger().session_ids().skip(selection.start()), |id| {
            let (state, terms) = (self.ledger().session(id), self.member(id));
            let firm = self.ledger().firm(state.firm?);
            self.is_selected(id, selection).then(|| Member {
                session: self.show_session(id),
                firm: firm.name.clone(),
                role: match terms.map(|terms| terms.role) {
                    Some(Role::Supervisor) => "supervisor",
                    Some(Role::LiquidityProvider) => "liquidity-provider",
                    Some(_) => "trader",
                    None => "removed",
                },
                tps: terms.map_or(0, |terms| terms.tps),
                killed: state.killed,
                blocked: self.ledger().killed_scope(id).is_some(),
                queued: state.queued.len(),
                accepted: self.stats.of(id).accepted,
                rejected: self.stats.of(id).rejects().map(|(_, count)| count).sum(),
                rejects: self.stats.of(id).rejects().map(|(why, n)| (why.name(), n)).collect(),
                max_qty: show(terms.and_then(|terms| terms.max_qty)),
                max_value: show(terms.and_then(|terms| terms.max_value)),
            })
        })
    }

    pub(crate) fn list_upstreams(&self, selection: &Selection) -> Page<Upstream> {
        selection.slice(self.ledger().session_ids().skip(selection.start()), |id| {
            let (upstream, state) = (self.upstream(id)?, self.ledger().session(id));
            Some(Upstream {
                session: self.show_session(id),
                markets: upstream.markets.clone(),
                waiting: state.parked_orders.len() + state.parked_cancels.len(),
                cancels_owed: self.cancels_owed(id),
                halted: state.halted,
                in_doubt: self.upstreams[id].reconciliation.remaining(),
            })
        })
    }

    pub(crate) fn list_firms(&self, selection: &Selection) -> Page<Firm> {
        let firms = self.ledger().exposure.firms.iter().zip((0..).map(FirmId));
        selection.slice(firms.skip(selection.start()), |(firm, id)| {
            let terms = self.risk.limits(id);
            passes(&selection.firm, &firm.name).then(|| Firm {
                name: firm.name.clone(),
                killed: firm.killed,
                tps: self.throttle.firm_tps(id),
                open_value: firm.open.value().to_string(),
                executed_value: firm.executed.value().to_string(),
                max_open_value: show(terms.max_open_value),
                max_day_value: show(terms.max_day_value),
            })
        })
    }

    pub(super) fn is_selected(&self, member: SessionId, selection: &Selection) -> bool {
        passes(&selection.member, self.comp_id(member))
            && passes(&selection.firm, &self.ledger().firm(self.firm_of(member)).name)
    }

    fn show_session(&self, id: SessionId) -> Session {
        let (state, counters) = (self.ledger().session(id), self.stats.of(id));
        Session {
            comp_id: state.theirs.clone(),
            fix: state.version.name(),
            logged_on: state.logged_on,
            next_in: state.next_in.get(),
            next_out: state.next_out().get(),
            received: counters.received,
            sent: self.sessions.sent_count(id),
        }
    }
}
