//! A blocking client for the gateway's HTTP API.

use std::{error::Error, io, path::Path, sync::Arc, time::Duration};

use http_body_util::{BodyExt, Full};
use hyper::{Method, Request, StatusCode, Uri, body::Bytes, client::conn::http1, header};
use hyper_util::rt::TokioIo;
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, ServerName, pem::PemObject},
};
use serde_json::Value;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    time::timeout,
};
use tokio_rustls::TlsConnector;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A reload of a very large instrument file takes the longest.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(120);
const SYSTEM_AUTHORITIES: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

type Attempt<T> = Result<T, Box<dyn Error + Send + Sync>>;

pub(crate) struct Api {
    host: String,
    port: u16,
    tls: Option<TlsConnector>,
    token: String,
}

impl Api {
    /// For an `https` URL, `ca` holds the authorities to trust in place of the system's.
    pub(crate) fn new(url: &Uri, token: String, ca: Option<&Path>) -> io::Result<Self> {
        let tls = (url.scheme_str() == Some("https")).then(|| connector(ca)).transpose()?;
        let port = url.port_u16().unwrap_or(if tls.is_some() { 443 } else { 80 });
        Ok(Self { host: url.host().unwrap_or_default().to_owned(), port, tls, token })
    }

    /// `path` follows `/api/v1/`.
    pub(super) fn get(&self, path: &str) -> io::Result<Value> {
        self.call(Method::GET, path, String::new())
    }

    pub(crate) fn act(&self, command: &Value) -> io::Result<Value> {
        self.call(Method::POST, "actions", command.to_string())
    }

    fn call(&self, method: Method, path: &str, body: String) -> io::Result<Value> {
        let request = Request::builder()
            .method(method)
            .uri(format!("/api/v1/{path}"))
            .header(header::HOST, format!("{}:{}", self.host, self.port))
            .header(header::AUTHORIZATION, format!("Bearer {}", self.token))
            .header(header::CONTENT_TYPE, "application/json")
            .body(Full::from(body))
            .map_err(|_| io::Error::other("the token is not printable ASCII"))?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let at_fault = |why| io::Error::other(format!("{}:{}: {why}", self.host, self.port));
        let (status, body) = runtime.block_on(self.send(request)).map_err(at_fault)?;
        let not_ours = |_| at_fault(format!("the answer ({status}) is not Varco's").into());
        let answer: Value = serde_json::from_slice(&body).map_err(not_ours)?;
        if status.is_success() {
            return Ok(answer);
        }
        let faults = answer["faults"].as_array().into_iter().flatten();
        let lines: Vec<_> =
            [&answer["error"]].into_iter().chain(faults).map(super::show::cell).collect();
        Err(io::Error::other(lines.join("\n")))
    }

    async fn send(&self, request: Request<Full<Bytes>>) -> Attempt<(StatusCode, Bytes)> {
        let host = self.host.trim_matches(['[', ']']);
        let socket = timeout(CONNECT_TIMEOUT, TcpStream::connect((host, self.port))).await;
        let socket = socket.map_err(io::Error::from).flatten();
        let socket = socket.map_err(|why| format!("cannot connect: {why}; see --url"))?;
        let answer = async {
            let Some(tls) = &self.tls else { return exchange(socket, request).await };
            let stream = tls.connect(ServerName::try_from(host.to_owned())?, socket).await;
            exchange(stream.map_err(|why| format!("TLS failed: {why}"))?, request).await
        };
        let late = |_| "no answer came; an action may still have been taken";
        timeout(ANSWER_TIMEOUT, answer).await.map_err(late)?
    }
}

async fn exchange(
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    request: Request<Full<Bytes>>,
) -> Attempt<(StatusCode, Bytes)> {
    let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    let response = sender.send_request(request).await?;
    Ok((response.status(), response.into_body().collect().await?.to_bytes()))
}

#[allow(deprecated, reason = "ring is the provider that the gateway itself uses")]
fn connector(ca: Option<&Path>) -> io::Result<TlsConnector> {
    let system = || SYSTEM_AUTHORITIES.into_iter().map(Path::new).find(|path| path.exists());
    let path = ca.or_else(system).ok_or_else(|| io::Error::other("give --ca for an https URL"))?;
    let unusable = |why: String| io::Error::other(format!("{}: {why}", path.display()));
    let certificates =
        CertificateDer::pem_file_iter(path).map_err(|why| unusable(why.to_string()))?;
    let mut roots = RootCertStore::empty();
    if roots.add_parsable_certificates(certificates.flatten()).0 == 0 {
        return Err(unusable("expected certificates in PEM form".to_owned()));
    }
    let config =
        ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into())
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?;
    Ok(Arc::new(config.with_root_certificates(roots).with_no_client_auth()).into())
}
