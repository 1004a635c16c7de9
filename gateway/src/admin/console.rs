//! The console's files. They hold no data, so they need no token.

use std::sync::Arc;

use axum::{Router, http::header, routing::get};

use super::Desk;

const FILES: [(&str, &str, &str); 1] =
    [("/", "text/html; charset=utf-8", include_str!("console/index.html"))];

pub(super) fn routes() -> Router<Arc<Desk>> {
    FILES.into_iter().fold(Router::new(), |routes, (path, content_type, body)| {
        routes.route(path, get(async move || ([(header::CONTENT_TYPE, content_type)], body)))
    })
}
