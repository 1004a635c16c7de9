//! Publishes this gateway's role in its cluster, to the log and to operators.

use std::{fmt::Display, sync::Arc};

use tokio::sync::watch;
use varco_fix::Printable;

use crate::channels::{ClusterStatus, Role};

#[derive(Clone)]
pub(super) struct StatusPublisher {
    node: Arc<str>,
    status: watch::Sender<ClusterStatus>,
}

impl StatusPublisher {
    pub(super) fn new(cluster: &str, node: &str) -> Self {
        let status = ClusterStatus {
            cluster: cluster.to_owned(),
            node: node.to_owned(),
            role: Role::Joining,
            active: None,
            standbys: Vec::new(),
            problem: None,
        };
        Self { node: node.into(), status: watch::Sender::new(status) }
    }

    pub(super) fn node(&self) -> &str {
        &self.node
    }

    pub(super) fn subscribe(&self) -> watch::Receiver<ClusterStatus> {
        self.status.subscribe()
    }

    pub(super) fn set_role(&self, role: Role) {
        if self.status.borrow().role == role {
            return;
        }
        self.status.send_modify(|status| {
            let had_engine = status.has_engine();
            status.role = role;
            status.problem = None;
            if had_engine != status.has_engine() {
                status.active = if had_engine { None } else { Some(status.node.clone()) };
                status.standbys.clear();
            }
        });
        match role {
            Role::Active => tracing::info!("{} is the active gateway", self.node),
            Role::Standby => tracing::info!("{} is standing by", self.node),
            Role::Joining | Role::Stalled => {}
        }
    }

    /// Logs a problem when it is new, however often it recurs.
    pub(super) fn report_problem(&self, role: Role, problem: &impl Display) {
        self.set_role(role);
        let problem = Printable(problem.to_string().as_bytes()).to_string();
        if self.status.borrow().problem.as_ref() == Some(&problem) {
            return;
        }
        match role {
            Role::Stalled => {
                tracing::error!("ALARM: no quorum, so nothing is being sent: {problem}")
            }
            _ => tracing::warn!("not ready to take over: {problem}"),
        }
        self.status.send_modify(|status| status.problem = Some(problem));
    }

    pub(super) fn set_active(&self, node: Option<&[u8]>) {
        let node = node.map(|name| Printable(name).to_string());
        self.status.send_modify(|status| status.active = node);
    }

    pub(super) fn set_standbys(&self, standbys: Vec<String>) {
        self.status.send_modify(|status| status.standbys = standbys);
    }
}
