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

use super::{Desk, problem::Problem};
use crate::access::is_same_secret;

/// The holder of a token.
#[derive(Clone, Serialize, ToSchema)]
pub(super) struct Caller {
    pub(super) name: String,
    /// Whether it may act, and not only look.
    operator: bool,
}

pub(super) async fn guard(
    State(desk): State<Arc<Desk>>,
    mut request: Request,
    next: Next,
) -> Response {
    let refusal = match identify(&desk, &request) {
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
    desk.denied.fetch_add(1, Ordering::Relaxed);
    refusal
}

fn identify(desk: &Desk, request: &Request) -> Option<Caller> {
    let credentials = request.headers().get(header::AUTHORIZATION)?.to_str().ok()?;
    let (_, shown) =
        credentials.split_once(' ').filter(|(s, _)| s.eq_ignore_ascii_case("bearer"))?;
    let access = desk.access.borrow();
    let mut tokens = access.iter().flat_map(|admin| &admin.tokens);
    let token =
        tokens.find(|t| is_same_secret(shown.trim().as_bytes(), t.secret.reveal().as_bytes()))?;
    Some(Caller { name: token.name.clone(), operator: token.access == Access::Operator })
}
