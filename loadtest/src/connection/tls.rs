//! A member's side of TLS.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
    sync::Arc,
};

use rustls::{
    ClientConfig, ClientConnection, RootCertStore,
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, pem::PemObject},
};

/// Why TLS could not be set up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TlsError {
    /// A PEM file could not be used.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The server name is not valid for a certificate.
    #[error("{0:?} is neither a DNS name nor an IP address")]
    Name(String),
    /// The certificate and the key do not go together.
    #[error("cannot set up TLS: {0}")]
    Config(#[from] rustls::Error),
}

/// A member's side of TLS.
#[derive(Clone)]
pub struct Tls {
    config: Arc<ClientConfig>,
    server_name: ServerName<'static>,
}

impl Tls {
    /// Expects a certificate for `server_name`, signed by an authority in the PEM file `ca`.
    ///
    /// `identity` is the member's own certificate and private key.
    pub fn load(
        ca: &Path,
        server_name: &str,
        identity: Option<(&Path, &Path)>,
    ) -> Result<Self, TlsError> {
        let server_name = ServerName::try_from(server_name.to_owned())
            .map_err(|_| TlsError::Name(server_name.to_owned()))?;
        let mut roots = RootCertStore::empty();
        for certificate in certificates(ca)? {
            roots.add(certificate).map_err(|error| in_file(ca, error))?;
        }
        #[allow(deprecated, reason = "the gateway uses ring too")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots);
        let config = match identity {
            None => builder.with_no_client_auth(),
            Some((chain, key)) => {
                let key = PrivateKeyDer::from_pem_file(key).map_err(|error| in_file(key, error))?;
                builder.with_client_auth_cert(certificates(chain)?, key)?
            }
        };
        Ok(Self { config: Arc::new(config), server_name })
    }

    pub(crate) fn open(&self) -> Result<ClientConnection, rustls::Error> {
        ClientConnection::new(self.config.clone(), self.server_name.clone())
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, TlsError> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(in_file(path, "it holds no PEM certificate")),
        read => read.map_err(|error| in_file(path, error)),
    }
}

fn in_file(path: &Path, cause: impl Display) -> TlsError {
    TlsError::File { path: path.to_owned(), cause: cause.to_string() }
}
