//! Accepts HTTP connections, with a bound on their number and on their silence.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use axum::{
    Router,
    extract::DefaultBodyLimit,
    http::{HeaderValue, header},
    middleware::map_response,
    response::Response,
};
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpStream},
    task::JoinHandle,
    time::{sleep, timeout},
};
use tokio_rustls::TlsAcceptor;

use super::{Desk, api, console, probes};

/// One more closes the oldest, so that idle strangers cannot keep an operator out.
const MAX_CONNECTIONS: usize = 256;
/// For a TLS handshake, and for each request's headers.
const MAX_SILENCE: Duration = Duration::from_secs(20);
const MAX_HEADER_BYTES: usize = 32 << 10;
const MAX_BODY_BYTES: usize = 4 << 10;

/// Only the console's own files may run, and no text can become markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

pub(super) async fn serve(desk: Arc<Desk>, listener: TcpListener) {
    let routes = api::routes(&desk).merge(probes::routes()).merge(console::routes());
    let routes = routes.layer(DefaultBodyLimit::max(MAX_BODY_BYTES)).layer(map_response(harden));
    let (routes, mut open) = (routes.with_state(desk.clone()), VecDeque::<JoinHandle<()>>::new());
    loop {
        let Ok((socket, _)) = listener.accept().await else {
            // Out of file descriptors, most likely; the door has logged that.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        open.retain(|connection| !connection.is_finished());
        if open.len() >= MAX_CONNECTIONS {
            open.pop_front().inspect(|oldest| oldest.abort());
        }
        let tls = desk.access.borrow().as_ref().and_then(|admin| admin.tls.clone());
        open.push_back(tokio::spawn(greet(socket, tls.map(TlsAcceptor::from), routes.clone())));
    }
}

/// A connection that fails concerns only its client, who is told by its closing.
async fn greet(socket: TcpStream, tls: Option<TlsAcceptor>, routes: Router) {
    let _ = socket.set_nodelay(true);
    let Some(tls) = tls else { return converse(socket, routes).await };
    if let Ok(Ok(stream)) = timeout(MAX_SILENCE, tls.accept(socket)).await {
        converse(stream, routes).await;
    }
}

async fn converse(stream: impl AsyncRead + AsyncWrite + Unpin, routes: Router) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(MAX_SILENCE).max_buf_size(MAX_HEADER_BYTES);
    let _ = http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes)).await;
}

async fn harden(mut response: Response) -> Response {
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
