//! A blocking HTTP client for the gateway's admin API, shared by `varco ctl` and the benchmark.

use std::{error::Error, fmt, io, path::Path, sync::Arc, time::Duration};

use http_body_util::{BodyExt, Full};
pub use hyper::Uri;
use hyper::{Method, Request, body::Bytes, client::conn::http1, header};
use hyper_util::rt::TokioIo;
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, ServerName, pem::PemObject},
};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    time::timeout,
};
use tokio_rustls::TlsConnector;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A reload of a very large instrument file takes the longest.
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(120);
const SYSTEM_CA_FILES: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

type AnyError = Box<dyn Error + Send + Sync>;

/// A response, with its whole body.
pub type Response = hyper::Response<Bytes>;

/// Sends requests with a bearer token to one server, each on a new connection.
///
/// Any status is a response, not an error. If the server cannot be reached, the error's kind is
/// [`io::ErrorKind::NotConnected`]. The client displays as `host:port`.
pub struct HttpClient {
    host: String,
    port: u16,
    tls: Option<TlsConnector>,
    token: String,
}

impl HttpClient {
    /// For an `https` URL, `ca` is a PEM file of the authorities to trust in place of the system's.
    pub fn new(url: &Uri, token: String, ca: Option<&Path>) -> io::Result<Self> {
        let is_https = url.scheme_str() == Some("https");
        Ok(Self {
            host: url.host().unwrap_or_default().to_owned(),
            port: url.port_u16().unwrap_or(if is_https { 443 } else { 80 }),
            tls: if is_https { Some(tls_connector(ca)?) } else { None },
            token,
        })
    }

    /// `path` starts with a slash, and may have a query.
    pub fn get(&self, path: &str) -> io::Result<Response> {
        self.request(Method::GET, path, String::new())
    }

    /// Sends `json` as the body.
    pub fn post(&self, path: &str, json: String) -> io::Result<Response> {
        self.request(Method::POST, path, json)
    }

    fn request(&self, method: Method, path: &str, body: String) -> io::Result<Response> {
        let request = Request::builder()
            .method(method)
            .uri(path)
            .header(header::HOST, self.to_string())
            .header(header::AUTHORIZATION, format!("Bearer {}", self.token))
            .header(header::CONTENT_TYPE, "application/json")
            .body(Full::from(body))
            .map_err(|_| io::Error::other("the token is not printable ASCII"))?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let socket = runtime.block_on(self.connect()).map_err(|cause| {
            io::Error::new(io::ErrorKind::NotConnected, format!("{self}: cannot connect: {cause}"))
        })?;
        let response = runtime.block_on(async {
            let response = timeout(RESPONSE_TIMEOUT, self.send(socket, request)).await;
            response.map_err(|_| "no answer came; an action may still have been taken")?
        });
        response.map_err(|cause| io::Error::other(format!("{self}: {cause}")))
    }

    async fn connect(&self) -> io::Result<TcpStream> {
        timeout(CONNECT_TIMEOUT, TcpStream::connect((self.bare_host(), self.port))).await?
    }

    async fn send(
        &self,
        socket: TcpStream,
        request: Request<Full<Bytes>>,
    ) -> Result<Response, AnyError> {
        let Some(tls) = &self.tls else { return exchange(socket, request).await };
        let server_name = ServerName::try_from(self.bare_host().to_owned())?;
        let stream = tls.connect(server_name, socket).await;
        exchange(stream.map_err(|cause| format!("TLS failed: {cause}"))?, request).await
    }

    /// Without the brackets that a URL puts round an IPv6 address.
    fn bare_host(&self) -> &str {
        self.host.trim_matches(['[', ']'])
    }
}

impl fmt::Display for HttpClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

async fn exchange(
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    request: Request<Full<Bytes>>,
) -> Result<Response, AnyError> {
    let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    let (head, body) = sender.send_request(request).await?.into_parts();
    Ok(Response::from_parts(head, body.collect().await?.to_bytes()))
}

#[allow(deprecated, reason = "ring is the provider that the gateway itself uses")]
fn tls_connector(ca: Option<&Path>) -> io::Result<TlsConnector> {
    let system = || SYSTEM_CA_FILES.into_iter().map(Path::new).find(|path| path.exists());
    let path = ca.or_else(system).ok_or_else(|| io::Error::other("give --ca for an https URL"))?;
    let unusable = |cause: String| io::Error::other(format!("{}: {cause}", path.display()));
    let certificates =
        CertificateDer::pem_file_iter(path).map_err(|cause| unusable(cause.to_string()))?;
    let mut roots = RootCertStore::empty();
    let (added, _ignored) = roots.add_parsable_certificates(certificates.flatten());
    if added == 0 {
        return Err(unusable("expected certificates in PEM form".to_owned()));
    }
    let config =
        ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into())
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?;
    Ok(Arc::new(config.with_root_certificates(roots).with_no_client_auth()).into())
}
