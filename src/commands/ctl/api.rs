//! The gateway's admin API: JSON in and out, with its error bodies as errors.

use std::{io, path::Path};

use serde_json::Value;
use varco_http_client::{HttpClient, Response, Uri};

use super::show;

pub(crate) struct Api {
    client: HttpClient,
}

impl Api {
    /// For an `https` URL, `ca` holds the authorities to trust in place of the system's.
    pub(crate) fn new(url: &Uri, token: String, ca: Option<&Path>) -> io::Result<Self> {
        Ok(Self { client: HttpClient::new(url, token, ca)? })
    }

    /// `path` follows `/api/v1/`.
    pub(super) fn get(&self, path: &str) -> io::Result<Value> {
        self.read_json(self.client.get(&format!("/api/v1/{path}")))
    }

    pub(crate) fn act(&self, action: &Value) -> io::Result<Value> {
        self.read_json(self.client.post("/api/v1/actions", action.to_string()))
    }

    fn read_json(&self, response: io::Result<Response>) -> io::Result<Value> {
        let response = response.map_err(|error| match error.kind() {
            io::ErrorKind::NotConnected => io::Error::other(format!("{error}; see --url")),
            _ => error,
        })?;
        let status = response.status();
        let body: Value = serde_json::from_slice(response.body()).map_err(|_| {
            io::Error::other(format!("{}: the answer ({status}) is not Varco's", self.client))
        })?;
        if status.is_success() {
            return Ok(body);
        }
        let mut lines = vec![show::cell(&body["error"])];
        lines.extend(body["faults"].as_array().into_iter().flatten().map(show::cell));
        Err(io::Error::other(lines.join("\n")))
    }
}
