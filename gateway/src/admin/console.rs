//! The console's files. They hold no data, so they need no token.

use std::sync::Arc;

use axum::{Router, http::header, routing::get};

use super::AdminState;

const SCRIPT: &str = "text/javascript; charset=utf-8";

const FILES: [(&str, &str, &str); 11] = [
    ("/", "text/html; charset=utf-8", include_str!("console/index.html")),
    ("/console/console.css", "text/css; charset=utf-8", include_str!("console/console.css")),
    ("/console/icon.svg", "image/svg+xml", include_str!("console/icon.svg")),
    ("/console/actions.js", SCRIPT, include_str!("console/actions.js")),
    ("/console/api.js", SCRIPT, include_str!("console/api.js")),
    ("/console/chart.js", SCRIPT, include_str!("console/chart.js")),
    ("/console/dom.js", SCRIPT, include_str!("console/dom.js")),
    ("/console/feeds.js", SCRIPT, include_str!("console/feeds.js")),
    ("/console/instrument.js", SCRIPT, include_str!("console/instrument.js")),
    ("/console/main.js", SCRIPT, include_str!("console/main.js")),
    ("/console/sessions.js", SCRIPT, include_str!("console/sessions.js")),
];

pub(super) fn routes() -> Router<Arc<AdminState>> {
    FILES.into_iter().fold(Router::new(), |routes, (path, content_type, body)| {
        routes.route(path, get(async move || ([(header::CONTENT_TYPE, content_type)], body)))
    })
}
