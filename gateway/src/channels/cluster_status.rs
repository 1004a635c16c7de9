//! From the cluster to operators: this gateway's role, and what it knows of the others.

use serde::Serialize;
use utoipa::ToSchema;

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
#[schema(as = Standing)]
pub(crate) struct ClusterStatus {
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

impl ClusterStatus {
    pub(crate) fn has_engine(&self) -> bool {
        matches!(self.role, Role::Active | Role::Stalled)
    }
}
