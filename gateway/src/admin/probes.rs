//! `/healthz` and `/readyz`, which need no token and so say no more than yes or no.

use std::{sync::Arc, time::Duration};

use axum::{Router, extract::State, http::StatusCode, routing::get};
use tokio::{
    sync::Mutex,
    time::{Instant, timeout},
};

use super::Desk;
use crate::net::Stopped;

/// However often strangers probe, the engine is asked no more often than this.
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
pub(super) struct Pulse(Mutex<Option<(Instant, Health)>>);

pub(super) fn routes() -> Router<Arc<Desk>> {
    Router::new().route("/healthz", get(healthz)).route("/readyz", get(readyz))
}

/// Whether the engine answers
#[utoipa::path(get, path = "/healthz", security(()), responses(
    (status = 200, description = "It does"),
    (status = 503, description = "It has not for five seconds"),
))]
async fn healthz(State(desk): State<Arc<Desk>>) -> (StatusCode, &'static str) {
    verdict(health(&desk).await != Health::Unresponsive, "unresponsive\n")
}

/// Whether orders can be forwarded
#[utoipa::path(get, path = "/readyz", security(()), responses(
    (status = 200, description = "Every upstream is logged on, the journal has space, and it is no standby"),
    (status = 503, description = "`not_ready` in /api/v1/status says why not"),
))]
async fn readyz(State(desk): State<Arc<Desk>>) -> (StatusCode, &'static str) {
    verdict(health(&desk).await == Health::Ready, "not ready\n")
}

fn verdict(is_well: bool, otherwise: &'static str) -> (StatusCode, &'static str) {
    if is_well { (StatusCode::OK, "ok\n") } else { (StatusCode::SERVICE_UNAVAILABLE, otherwise) }
}

async fn health(desk: &Desk) -> Health {
    let mut latest = desk.pulse.0.lock().await;
    if let Some((_, health)) = latest.filter(|(at, _)| at.elapsed() < FRESH_FOR) {
        return health;
    }
    let health = match timeout(MAX_WAIT, desk.status()).await {
        Ok(Ok(status)) if status.not_ready.is_empty() => Health::Ready,
        Ok(Ok(_) | Err(Stopped::Standby(_))) => Health::Alive,
        _ => Health::Unresponsive,
    };
    latest.insert((Instant::now(), health)).1
}
