//! `/api/v1/cluster`.

use std::sync::Arc;

use axum::{Json, extract::State, http::StatusCode};

use super::{AdminState, response::Problem};
use crate::channels::ClusterStatus;

pub(super) const NOT_IN_A_CLUSTER: &str = "this gateway has no [cluster]";

/// This gateway's place in its cluster. A standby answers too
#[utoipa::path(get, path = "/api/v1/cluster", operation_id = "standing", responses(
    (status = 200, description = "Now", body = ClusterStatus),
    (status = 404, description = "The gateway runs alone", body = Problem),
))]
pub(super) async fn cluster_status(
    State(state): State<Arc<AdminState>>,
) -> Result<Json<ClusterStatus>, Problem> {
    match state.engine.cluster_status() {
        Some(status) => Ok(Json(status)),
        None => Err(Problem::new(StatusCode::NOT_FOUND, NOT_IN_A_CLUSTER)),
    }
}
