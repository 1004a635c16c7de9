//! Two or three gateways on three real NATS servers, under load. `scripts/test` runs these.

mod failures;
mod joining;
mod nats;
mod operating;
mod test_cluster;
mod upgrade;

use std::net::SocketAddr;

use varco_http_client::HttpClient;

const TOKEN: &str = "an-operators-token";

/// The status and the body, or `None` if the server does not answer.
fn http_get(address: SocketAddr, path: &str) -> Option<(u16, String)> {
    let url = format!("http://{address}").parse().unwrap();
    let response = HttpClient::new(&url, TOKEN.to_owned(), None).unwrap().get(path).ok()?;
    Some((response.status().as_u16(), String::from_utf8_lossy(response.body()).into_owned()))
}
