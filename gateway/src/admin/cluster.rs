//! The cluster, as operators see and move it.

use std::{sync::Arc, time::Duration};

use axum::{Json, extract::State, http::StatusCode};
use tokio::time::timeout;

use super::{
    Desk,
    api::{Done, take_in_engine},
    problem::Problem,
};
use crate::{
    cluster::Standing,
    engine::{Action, Declined, Warrant},
};

const ALONE: &str = "this gateway has no [cluster]";
const MAX_HANDOVER: Duration = Duration::from_secs(60);

/// This gateway's place in its cluster. A standby answers too
#[utoipa::path(get, path = "/api/v1/cluster", responses(
    (status = 200, description = "Now", body = Standing),
    (status = 404, description = "The gateway runs alone", body = Problem),
))]
pub(super) async fn standing(State(desk): State<Arc<Desk>>) -> Result<Json<Standing>, Problem> {
    desk.remote.standing().map(Json).ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, ALONE))
}

/// Returns once another gateway is active.
pub(super) async fn hand_over(desk: &Desk, warrant: Warrant) -> Result<Done, Problem> {
    let conflict = |why: &str| Problem::from(Declined::Conflict(why.to_owned()));
    let mut standing = desk.remote.standing.clone().ok_or_else(|| conflict(ALONE))?;
    let before = standing.borrow().clone();
    if before.has_engine() && before.standbys.is_empty() {
        return Err(conflict("no standby is ready to take over"));
    }
    take_in_engine(desk, warrant, Action::Handover {}).await?;
    let successor = standing.wait_for(|now| now.active.as_ref().is_some_and(|it| *it != now.node));
    let successor =
        timeout(MAX_HANDOVER, successor).await.ok().and_then(|it| it.ok()?.active.clone());
    let successor = successor.ok_or_else(|| conflict("no standby took over: see their logs"))?;
    Ok(Done { done: format!("handed over to {successor}"), ..Done::default() })
}
