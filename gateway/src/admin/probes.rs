//! `/healthz` and `/readyz`, which need no token and so say no more than yes or no.

use std::{sync::Arc, time::Duration};

use axum::{Router, extract::State, http::StatusCode, routing::get};
use tokio::{
    sync::Mutex,
    time::{Instant, timeout},
};

use super::AdminState;
use crate::channels::Unavailable;

/// However often anyone probes, the engine is asked no more often than this.
const FRESH_FOR: Duration = Duration::from_millis(20);
const MAX_WAIT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Health {
    Unresponsive,
    Alive,
    Ready,
}

/// The engine's latest answer.
#[derive(Default)]
pub(super) struct HealthCache(Mutex<Option<(Instant, Health)>>);

pub(super) fn routes() -> Router<Arc<AdminState>> {
    Router::new().route("/healthz", get(healthz)).route("/readyz", get(readyz))
}

/// Whether the engine answers
#[utoipa::path(get, path = "/healthz", security(()), responses(
    (status = 200, description = "It does"),
    (status = 503, description = "It has not for five seconds"),
))]
async fn healthz(State(state): State<Arc<AdminState>>) -> (StatusCode, &'static str) {
    respond(health(&state).await != Health::Unresponsive, "unresponsive\n")
}

/// Whether orders can be forwarded
#[utoipa::path(get, path = "/readyz", security(()), responses(
    (status = 200, description = "Every upstream is logged on, the journal has space, and it is no standby"),
    (status = 503, description = "`not_ready` in /api/v1/status says why not"),
))]
async fn readyz(State(state): State<Arc<AdminState>>) -> (StatusCode, &'static str) {
    respond(health(&state).await == Health::Ready, "not ready\n")
}

fn respond(is_ok: bool, otherwise: &'static str) -> (StatusCode, &'static str) {
    if is_ok { (StatusCode::OK, "ok\n") } else { (StatusCode::SERVICE_UNAVAILABLE, otherwise) }
}

async fn health(state: &AdminState) -> Health {
    let mut latest = state.health_cache.0.lock().await;
    if let Some((_, health)) = latest.filter(|(at, _)| at.elapsed() < FRESH_FOR) {
        return health;
    }
    let health = match timeout(MAX_WAIT, state.status()).await {
        Ok(Ok(status)) if status.not_ready.is_empty() => Health::Ready,
        Ok(Ok(_) | Err(Unavailable::Standby { .. })) => Health::Alive,
        _ => Health::Unresponsive,
    };
    *latest = Some((Instant::now(), health));
    health
}
