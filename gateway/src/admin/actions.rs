//! Carries out an operator's action.

use std::{sync::Arc, time::Duration};

use tokio::time::timeout;

use super::{
    AdminState,
    cluster::NOT_IN_A_CLUSTER,
    reload::reload,
    response::{Done, Problem},
};
use crate::engine::{Action, Declined, Warrant};

const HANDOVER_TIMEOUT: Duration = Duration::from_secs(60);

pub(super) async fn execute(
    state: Arc<AdminState>,
    warrant: Warrant,
    action: Action,
) -> Result<Done, Problem> {
    match action {
        Action::Reload {} => reload(&state, warrant).await,
        Action::Handover {} => hand_over(&state, warrant).await,
        _ => execute_in_engine(&state, warrant, action).await,
    }
}

async fn execute_in_engine(
    state: &AdminState,
    warrant: Warrant,
    action: Action,
) -> Result<Done, Problem> {
    let Warrant { who, why } = warrant.clone();
    let done = state.engine.change(move |engine, now| engine.handle_action(&warrant, &action, now));
    let done = done.await??;
    tracing::info!(who, why, "{done}");
    state.update_follower().await;
    Ok(Done { done, ..Done::default() })
}

/// Returns once another gateway is active.
async fn hand_over(state: &AdminState, warrant: Warrant) -> Result<Done, Problem> {
    let conflict = |why: &str| Problem::from(Declined::Conflict(why.to_owned()));
    let mut cluster =
        state.engine.watch_cluster_status().ok_or_else(|| conflict(NOT_IN_A_CLUSTER))?;
    let before = cluster.borrow().clone();
    if before.has_engine() && before.standbys.is_empty() {
        return Err(conflict("no standby is ready to take over"));
    }
    execute_in_engine(state, warrant, Action::Handover {}).await?;
    let another_is_active =
        cluster.wait_for(|status| status.active.as_ref().is_some_and(|node| *node != status.node));
    let successor = match timeout(HANDOVER_TIMEOUT, another_is_active).await {
        Ok(Ok(status)) => status.active.clone(),
        _ => None,
    };
    let successor = successor.ok_or_else(|| conflict("no standby took over: see their logs"))?;
    Ok(Done { done: format!("handed over to {successor}"), ..Done::default() })
}
