//! This gateway's place in its cluster, for the log and for operators.

use std::{fmt::Display, sync::Arc};

use serde::Serialize;
use tokio::sync::watch;
use utoipa::ToSchema;
use varco_fix::Printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    /// Catching up, or out of touch with NATS.
    Joining,
    /// Ready to take over.
    Standby,
    Active,
    /// Active, but sending nothing until NATS acknowledges again.
    Stalled,
}

/// A gateway's place in its cluster.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub(crate) struct Standing {
    pub(crate) cluster: String,
    pub(crate) node: String,
    pub(crate) role: Role,
    /// The active gateway, as far as this one knows.
    pub(crate) active: Option<String>,
    /// On the active gateway: those that are ready to take over.
    pub(crate) standbys: Vec<String>,
    /// Why it is joining or stalled.
    pub(crate) problem: Option<String>,
}

impl Standing {
    pub(crate) fn has_engine(&self) -> bool {
        matches!(self.role, Role::Active | Role::Stalled)
    }
}

#[derive(Clone)]
pub(super) struct Board {
    node: Arc<str>,
    standing: watch::Sender<Standing>,
}

impl Board {
    pub(super) fn new(cluster: &str, node: &str) -> Self {
        let (cluster, role) = (cluster.to_owned(), Role::Joining);
        let (active, standbys, problem) = Default::default();
        let standing = Standing { cluster, node: node.to_owned(), role, active, standbys, problem };
        Self { node: node.into(), standing: watch::Sender::new(standing) }
    }

    pub(super) fn node(&self) -> &str {
        &self.node
    }

    pub(super) fn watch(&self) -> watch::Receiver<Standing> {
        self.standing.subscribe()
    }

    pub(super) fn set_role(&self, role: Role) {
        if self.standing.borrow().role == role {
            return;
        }
        self.standing.send_modify(|standing| {
            let had_engine = standing.has_engine();
            (standing.role, standing.problem) = (role, None);
            if had_engine != standing.has_engine() {
                standing.active = (!had_engine).then(|| standing.node.clone());
                standing.standbys.clear();
            }
        });
        match role {
            Role::Active => tracing::info!("{} is the active gateway", self.node),
            Role::Standby => tracing::info!("{} is standing by", self.node),
            Role::Joining | Role::Stalled => {}
        }
    }

    /// Logs a problem when it is new, however often it recurs.
    pub(super) fn report(&self, role: Role, problem: &impl Display) {
        self.set_role(role);
        let problem = Printable(problem.to_string().as_bytes()).to_string();
        if self.standing.borrow().problem.as_ref() == Some(&problem) {
            return;
        }
        match role {
            Role::Stalled => {
                tracing::error!("ALARM: no quorum, so nothing is being sent: {problem}")
            }
            _ => tracing::warn!("not ready to take over: {problem}"),
        }
        self.standing.send_modify(|standing| standing.problem = Some(problem));
    }

    pub(super) fn set_active(&self, node: Option<&[u8]>) {
        let node = node.map(|name| Printable(name).to_string());
        self.standing.send_modify(|standing| standing.active = node);
    }

    pub(super) fn set_standbys(&self, standbys: Vec<String>) {
        self.standing.send_modify(|standing| standing.standbys = standbys);
    }
}
