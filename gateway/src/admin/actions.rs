//! Carries out an operator's action.

use std::{sync::Arc, time::Duration};

use tokio::time::timeout;

use super::{
    AdminState,
    cluster::NOT_IN_A_CLUSTER,
    reload::reload,
    response::{Done, Problem},
};
use crate::engine::{Action, ActionError, Attribution};

const HANDOVER_TIMEOUT: Duration = Duration::from_secs(60);

pub(super) async fn execute(
    state: Arc<AdminState>,
    attribution: Attribution,
    action: Action,
) -> Result<Done, Problem> {
    match action {
        Action::Reload {} => reload(&state, attribution).await,
        Action::Handover {} => hand_over(&state, attribution).await,
        _ => execute_in_engine(&state, attribution, action).await,
    }
}

async fn execute_in_engine(
    state: &AdminState,
    attribution: Attribution,
    action: Action,
) -> Result<Done, Problem> {
    let Attribution { who, why } = attribution.clone();
    let done =
        state.engine.change(move |engine, now| engine.handle_action(&attribution, &action, now));
    let done = done.await??;
    tracing::info!(who, why, "{done}");
    state.update_follower().await;
    Ok(Done { done, ..Done::default() })
}

/// Returns once another gateway is active.
async fn hand_over(state: &AdminState, attribution: Attribution) -> Result<Done, Problem> {
    let conflict = |why: &str| Problem::from(ActionError::Conflict(why.to_owned()));
    let mut cluster =
        state.engine.watch_cluster_status().ok_or_else(|| conflict(NOT_IN_A_CLUSTER))?;
    let before = cluster.borrow().clone();
    if before.has_engine() && before.standbys.is_empty() {
        return Err(conflict("no standby is ready to take over"));
    }
    execute_in_engine(state, attribution, Action::Handover {}).await?;
    let another_is_active =
        cluster.wait_for(|status| status.active.as_ref().is_some_and(|node| *node != status.node));
    let successor = match timeout(HANDOVER_TIMEOUT, another_is_active).await {
        Ok(Ok(status)) => status.active.clone(),
        _ => None,
    };
    let successor = successor.ok_or_else(|| conflict("no standby took over: see their logs"))?;
    Ok(Done { done: format!("handed over to {successor}"), ..Done::default() })
}
