//! Members, upstreams and firms.

use varco_config::Role;

use super::{
    Inspector, Selection, matches_filter, show,
    view::{Firm, Member, Page, Session, Upstream},
};
use crate::engine::SessionId;

impl Inspector<'_> {
    /// Those that have left the config too, since they may still have orders.
    pub(crate) fn list_members(&self, selection: &Selection) -> Page<Member> {
        selection.slice(self.ledger().session_ids().skip(selection.start()), |id| {
            let state = self.ledger().session(id);
            let config = self.sessions.member(id);
            let firm = self.ledger().firm(state.firm?);
            self.is_selected(id, selection).then(|| Member {
                session: self.show_session(id),
                firm: firm.name.clone(),
                role: match config.map(|config| config.role) {
                    Some(Role::Supervisor) => "supervisor",
                    Some(Role::LiquidityProvider) => "liquidity-provider",
                    Some(_) => "trader",
                    None => "removed",
                },
                tps: config.map_or(0, |config| config.tps),
                killed: state.killed,
                blocked: self.ledger().killed_scope(id).is_some(),
                queued: state.quota_queue.len(),
                accepted: self.stats.of(id).accepted,
                rejected: self.stats.of(id).rejects().map(|(_, count)| count).sum(),
                rejects: self
                    .stats
                    .of(id)
                    .rejects()
                    .map(|(cause, count)| (cause.name(), count))
                    .collect(),
                max_qty: show(config.and_then(|config| config.max_qty)),
                max_value: show(config.and_then(|config| config.max_value)),
            })
        })
    }

    pub(crate) fn list_upstreams(&self, selection: &Selection) -> Page<Upstream> {
        selection.slice(self.ledger().session_ids().skip(selection.start()), |id| {
            let upstream = self.sessions.upstream(id)?;
            let state = self.ledger().session(id);
            Some(Upstream {
                session: self.show_session(id),
                name: upstream.name.clone(),
                dialect: upstream.dialect.name(),
                markets: upstream.markets.clone(),
                waiting: state.queued_orders.len() + state.queued_cancels.len(),
                cancels_pending: self.cancels_pending(id),
                halted: state.halted,
                unreconciled: self.upstreams[id].reconciliation.remaining(),
            })
        })
    }

    pub(crate) fn list_firms(&self, selection: &Selection) -> Page<Firm> {
        selection.slice(self.ledger().firms().skip(selection.start()), |(id, firm)| {
            let limits = self.risk.limits(id);
            matches_filter(&selection.firm, &firm.name).then(|| Firm {
                name: firm.name.clone(),
                killed: firm.killed,
                tps: self.throttle.firm_tps(id),
                open_value: firm.open.value().to_string(),
                executed_value: firm.executed.value().to_string(),
                max_open_value: show(limits.max_open_value),
                max_day_value: show(limits.max_day_value),
            })
        })
    }

    pub(super) fn is_selected(&self, member: SessionId, selection: &Selection) -> bool {
        matches_filter(&selection.member, self.ledger().comp_id(member))
            && matches_filter(
                &selection.firm,
                &self.ledger().firm(self.ledger().firm_of(member)).name,
            )
    }

    fn show_session(&self, id: SessionId) -> Session {
        let state = self.ledger().session(id);
        let counters = self.stats.of(id);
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
