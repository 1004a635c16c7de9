//! Accepts HTTP connections, with a bound on their number and on how long they may idle.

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

use super::{AdminState, api, console, probes};

/// One more closes the oldest, so that idle connections cannot keep an operator out.
const MAX_CONNECTIONS: usize = 256;
/// For a TLS handshake, and for each request's headers.
const READ_TIMEOUT: Duration = Duration::from_secs(20);
const MAX_HEADER_BYTES: usize = 32 << 10;
const MAX_BODY_BYTES: usize = 4 << 10;

/// Only the console's own files may run, and no text can become markup.
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

pub(super) async fn serve(state: Arc<AdminState>, listener: TcpListener) {
    let routes = api::routes(&state).merge(probes::routes()).merge(console::routes());
    let routes = routes
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(map_response(add_security_headers));
    let routes = routes.with_state(state.clone());
    let mut open = VecDeque::<JoinHandle<()>>::new();
    loop {
        let Ok((socket, _)) = listener.accept().await else {
            // Out of file descriptors, most likely; the acceptor has logged that.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        open.retain(|connection| !connection.is_finished());
        if open.len() >= MAX_CONNECTIONS
            && let Some(oldest) = open.pop_front()
        {
            oldest.abort();
        }
        let tls = state.settings.borrow().as_ref().and_then(|admin| admin.tls.clone());
        open.push_back(tokio::spawn(serve_connection(
            socket,
            tls.map(TlsAcceptor::from),
            routes.clone(),
        )));
    }
}

/// A connection that fails concerns only its client, who is told by its closing.
async fn serve_connection(socket: TcpStream, tls: Option<TlsAcceptor>, routes: Router) {
    let _ = socket.set_nodelay(true);
    let Some(tls) = tls else {
        serve_http(socket, routes).await;
        return;
    };
    if let Ok(Ok(stream)) = timeout(READ_TIMEOUT, tls.accept(socket)).await {
        serve_http(stream, routes).await;
    }
}

async fn serve_http(stream: impl AsyncRead + AsyncWrite + Unpin, routes: Router) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(READ_TIMEOUT).max_buf_size(MAX_HEADER_BYTES);
    let _ = http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes)).await;
}

async fn add_security_headers(mut response: Response) -> Response {
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
