//! `/api/v1/`, and its OpenAPI description.

use std::sync::Arc;

use axum::{
    Extension, Json, Router,
    body::Bytes,
    extract::{
        Path, Query, State,
        rejection::{BytesRejection, QueryRejection},
    },
    http::StatusCode,
    middleware::from_fn_with_state,
    routing::get,
};
use serde::Deserialize;
use utoipa::{
    OpenApi, ToSchema,
    openapi::security::{Http, HttpAuthScheme, SecurityScheme},
};

use super::{
    AdminState, actions,
    auth::{self, Caller},
    cluster,
    latency::Second,
    metrics, paging, probes,
    response::{Done, Problem},
};
use crate::engine::{
    Action, ActionError, Attribution, Engine,
    inspect::{
        Inspector, Selection,
        view::{
            ActionRecord, Cancel, Difference, Firm, Instrument, Member, Order, Override, Page,
            Reconciliation, Reject, Status, Unrouted, Upstream,
        },
    },
};

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 1000;
const MAX_WHY_CHARS: usize = 500;

type Answer<T> = Result<Json<T>, Problem>;

#[derive(OpenApi)]
#[openapi(
    info(title = "Varco", description = "Watch and operate a Varco gateway."),
    security(("token" = [])),
    paths(
        status, members, upstreams, firms, instruments, instrument, orders, cancels, rejects,
        unrouted, reconciliation, differences, overrides,
        actions, act, latency, caller, cluster::cluster_status, metrics::metrics, probes::healthz, probes::readyz,
    ),
)]
struct Description;

pub(super) fn routes(state: &Arc<AdminState>) -> Router<Arc<AdminState>> {
    Router::new()
        .route("/metrics", get(metrics::metrics))
        .route("/api/v1/openapi.json", get(description))
        .route("/api/v1/status", get(status))
        .route("/api/v1/members", get(members))
        .route("/api/v1/upstreams", get(upstreams))
        .route("/api/v1/firms", get(firms))
        .route("/api/v1/instruments", get(instruments))
        .route("/api/v1/instruments/{symbol}", get(instrument))
        .route("/api/v1/orders", get(orders))
        .route("/api/v1/cancels", get(cancels))
        .route("/api/v1/rejects", get(rejects))
        .route("/api/v1/unrouted", get(unrouted))
        .route("/api/v1/reconciliation", get(reconciliation))
        .route("/api/v1/differences", get(differences))
        .route("/api/v1/overrides", get(overrides))
        .route("/api/v1/actions", get(actions).post(act))
        .route("/api/v1/latency", get(latency))
        .route("/api/v1/caller", get(caller))
        .route("/api/v1/cluster", get(cluster::cluster_status))
        .fallback(async || {
            Problem::new(StatusCode::NOT_FOUND, "see /api/v1/openapi.json for paths")
        })
        .layer(from_fn_with_state(state.clone(), auth::require_token))
}

async fn description() -> Json<utoipa::openapi::OpenApi> {
    let mut api = Description::openapi();
    let bearer = Http::new(HttpAuthScheme::Bearer);
    api.components
        .get_or_insert_default()
        .add_security_scheme("token", SecurityScheme::Http(bearer));
    Json(api)
}

/// Defines a handler for each list: its name, its path, its item, and the inspector's method for it.
macro_rules! lists {
    ($($(#[$doc:meta])* $name:ident: $path:literal, $item:ident, $list:ident;)*) => {$(
        $(#[$doc])*
        #[utoipa::path(get, path = $path, params(Selection), responses(
            (status = 200, description = "One page", body = Page<$item>),
        ))]
        async fn $name(
            State(state): State<Arc<AdminState>>,
            selection: Result<Query<Selection>, QueryRejection>,
        ) -> Answer<Page<$item>> {
            let Query(selection) = selection.map_err(|why| Problem::bad_request(why.body_text()))?;
            let limit = selection.limit.unwrap_or(DEFAULT_LIMIT);
            if !(1..=MAX_LIMIT).contains(&limit) {
                return Err(Problem::bad_request(format_args!("`limit` is from 1 to {MAX_LIMIT}")));
            }
            let list = |inspector: &Inspector, selection: &Selection| inspector.$list(selection);
            Ok(Json(paging::read_page(&state.engine, list, selection, limit).await?))
        }
    )*};
}

lists! {
    /// Members, with their quotas and counts
    members: "/api/v1/members", Member, list_members;
    /// Sessions towards venues
    upstreams: "/api/v1/upstreams", Upstream, list_upstreams;
    /// Firms, with their exposure and limits
    firms: "/api/v1/firms", Firm, list_firms;
    /// Instruments, with the limits in force
    instruments: "/api/v1/instruments", Instrument, list_instruments;
    /// Open orders
    orders: "/api/v1/orders", Order, list_orders;
    /// What the gateway is cancelling, and may still be live
    cancels: "/api/v1/cancels", Cancel, list_cancels;
    /// The latest 1024 reports that reached no member, newest first
    unrouted: "/api/v1/unrouted", Unrouted, list_unrouted;
    /// How far each venue has been asked about its orders
    reconciliation: "/api/v1/reconciliation", Reconciliation, list_reconciliations;
    /// The latest 1000 orders whose state differed between the gateway and each venue
    differences: "/api/v1/differences", Difference, list_differences;
    /// The latest 1024 rejects, newest first
    rejects: "/api/v1/rejects", Reject, list_rejects;
    /// What operators have set in place of the config
    overrides: "/api/v1/overrides", Override, list_overrides;
    /// The latest 200 actions, newest first
    actions: "/api/v1/actions", ActionRecord, list_actions;
}

/// The gateway as a whole
#[utoipa::path(get, path = "/api/v1/status", responses((status = 200, description = "Now", body = Status)))]
async fn status(State(state): State<Arc<AdminState>>) -> Answer<Status> {
    Ok(Json(state.status().await?))
}

/// One instrument, with the limits in force
#[utoipa::path(get, path = "/api/v1/instruments/{symbol}", params(("symbol" = String, Path)), responses(
    (status = 200, description = "The instrument", body = Instrument),
    (status = 404, description = "No instrument has this symbol", body = Problem),
))]
async fn instrument(
    State(state): State<Arc<AdminState>>,
    Path(symbol): Path<String>,
) -> Answer<Instrument> {
    let find = move |engine: &Engine, _| {
        engine.inspect().find_instrument(&symbol).ok_or(ActionError::Unknown("instrument", symbol))
    };
    Ok(Json(state.engine.read(find).await??))
}

/// Latency in each of the last 300 seconds, oldest first
#[utoipa::path(get, path = "/api/v1/latency", responses((status = 200, description = "The only page", body = Page<Second>)))]
async fn latency(State(state): State<Arc<AdminState>>) -> Json<Page<Second>> {
    Json(Page { items: state.latency.lock().await.seconds.iter().cloned().collect(), next: None })
}

/// Whose token this is
#[utoipa::path(get, path = "/api/v1/caller", responses((status = 200, description = "Its holder", body = Caller)))]
async fn caller(Extension(caller): Extension<Caller>) -> Json<Caller> {
    Json(caller)
}

/// An action, and the reason that is journalled with it.
#[derive(Deserialize, ToSchema)]
struct Command {
    /// One line of up to 500 characters.
    why: String,
    #[serde(flatten)]
    action: Action,
}

/// Take an action
#[utoipa::path(post, path = "/api/v1/actions", request_body = Command, responses(
    (status = 200, description = "It is in effect, and in the journal", body = Done),
    (status = 400, description = "The request is malformed", body = Problem),
    (status = 403, description = "The token is read-only", body = Problem),
    (status = 404, description = "It names something unknown", body = Problem),
    (status = 409, description = "It cannot be done as things stand", body = Problem),
    (status = 422, description = "A reload found faults in the files", body = Problem),
    (status = 503, description = "The journal is full, or the gateway is stopping or is a standby", body = Problem),
))]
async fn act(
    State(state): State<Arc<AdminState>>,
    Extension(caller): Extension<Caller>,
    body: Result<Bytes, BytesRejection>,
) -> Answer<Done> {
    let body = body.map_err(|why| Problem::new(why.status(), why.body_text()))?;
    let Command { why, action } = serde_json::from_slice(&body).map_err(Problem::bad_request)?;
    if why.trim().is_empty()
        || why.chars().count() > MAX_WHY_CHARS
        || why.contains(char::is_control)
    {
        let rule = format_args!("`why` is one line of 1 to {MAX_WHY_CHARS} characters");
        return Err(Problem::bad_request(rule));
    }
    // A task of its own, so that a client that hangs up cannot leave the action half done.
    let task = tokio::spawn(actions::execute(state, Attribution { who: caller.name, why }, action));
    task.await.map_err(Problem::internal)?.map(Json)
}
