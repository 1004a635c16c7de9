//! Bearer tokens. There are no cookies, so no other site's page can act through a browser.

use std::sync::{Arc, atomic::Ordering};

use axum::{
    extract::{Request, State},
    http::{StatusCode, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;
use varco_config::Access;

use super::{AdminState, response::Problem};
use crate::access::is_same_secret;

/// The holder of a token.
#[derive(Clone, Serialize, ToSchema)]
pub(super) struct Caller {
    pub(super) name: String,
    /// Whether it may act, and not only look.
    operator: bool,
}

pub(super) async fn require_token(
    State(state): State<Arc<AdminState>>,
    mut request: Request,
    next: Next,
) -> Response {
    let refusal = match identify(&state, &request) {
        Some(caller) if caller.operator || request.method().is_safe() => {
            request.extensions_mut().insert(caller);
            return next.run(request).await;
        }
        Some(Caller { name, .. }) => {
            let error = format!("the token of {name} is read-only");
            Problem::new(StatusCode::FORBIDDEN, error).into_response()
        }
        None => {
            let problem = Problem::new(StatusCode::UNAUTHORIZED, "the token is wrong or missing");
            ([(header::WWW_AUTHENTICATE, "Bearer")], problem).into_response()
        }
    };
    state.denied.fetch_add(1, Ordering::Relaxed);
    refusal
}

fn identify(state: &AdminState, request: &Request) -> Option<Caller> {
    let credentials = request.headers().get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, presented) = credentials.split_once(' ')?;
    if !scheme.eq_ignore_ascii_case("bearer") {
        return None;
    }
    let presented = presented.trim().as_bytes();
    let settings = state.settings.borrow();
    let mut tokens = settings.iter().flat_map(|admin| &admin.tokens);
    let token = tokens.find(|token| is_same_secret(presented, token.secret.reveal().as_bytes()))?;
    Some(Caller { name: token.name.clone(), operator: token.access == Access::Operator })
}
