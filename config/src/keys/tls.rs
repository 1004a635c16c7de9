//! `[tls]`, `[admin.tls]` and `[upstream.tls]`.

use std::sync::Arc;

use rustls::{
    ClientConfig, RootCertStore, ServerConfig,
    crypto::{CryptoProvider, ring},
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, pem::PemObject},
    server::{WebPkiClientVerifier, danger::ClientCertVerifier},
};

use super::Secrets;
use crate::{
    UpstreamTls,
    document::{
        Table,
        value::{self, Value},
    },
    spelling::quote,
    text,
};

pub(super) fn server(table: &Table, secrets: Secrets) -> Option<Arc<ServerConfig>> {
    let pair = key_pair(table, secrets);
    let client_ca = table.optional("client_ca", pem(secrets, authorities));
    let verifier = match client_ca.flatten() {
        // Optional in the handshake: only the Logon says whether this member needs one.
        Some(roots) => WebPkiClientVerifier::builder_with_provider(roots, provider())
            .allow_unauthenticated()
            .build()
            .map_err(|error| table.error("client_ca", error))
            .ok()?,
        None => WebPkiClientVerifier::no_client_auth(),
    };
    server_config(table, pair?, verifier)
}

/// A server that asks its clients for no certificate.
pub(super) fn server_without_client_auth(
    table: &Table,
    secrets: Secrets,
) -> Option<Arc<ServerConfig>> {
    server_config(table, key_pair(table, secrets)?, WebPkiClientVerifier::no_client_auth())
}

type KeyPair = (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>);

fn key_pair(table: &Table, secrets: Secrets) -> Option<KeyPair> {
    let chain = table.required("certificate", pem(secrets, certificates));
    let key = table.required("private_key", pem(secrets, private_key));
    Some((chain??, key??))
}

fn server_config(
    table: &Table,
    (chain, key): KeyPair,
    verifier: Arc<dyn ClientCertVerifier>,
) -> Option<Arc<ServerConfig>> {
    let config = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .and_then(|builder| {
            builder.with_client_cert_verifier(verifier).with_single_cert(chain, key)
        });
    config.map(Arc::new).map_err(|error| report_unusable_key_pair(table, &error)).ok()
}

pub(super) fn client(table: &Table, secrets: Secrets) -> Option<UpstreamTls> {
    let roots = table.required("ca", pem(secrets, authorities));
    let server_name = table.optional("server_name", name);
    let chain = table.optional("certificate", pem(secrets, certificates));
    let key = table.optional("private_key", pem(secrets, private_key));
    match (table.has("certificate"), table.has("private_key")) {
        (true, false) => table.missing("`private_key` for `certificate`"),
        (false, true) => table.missing("`certificate` for `private_key`"),
        _ => {}
    }
    let roots = roots??;
    let config = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map(|builder| builder.with_root_certificates(roots))
        .and_then(|builder| match chain.flatten().zip(key.flatten()) {
            Some((chain, key)) => builder.with_client_auth_cert(chain, key),
            None => Ok(builder.with_no_client_auth()),
        });
    let config = config.map_err(|error| report_unusable_key_pair(table, &error)).ok()?;
    Some(UpstreamTls { config: Arc::new(config), server_name })
}

/// A DNS name or an IP address, as in a certificate.
pub(super) fn name(value: Value) -> Result<ServerName<'static>, String> {
    let text = value.str()?;
    ServerName::try_from(text.to_owned())
        .map_err(|_| format!("{} is not a DNS name or an IP address", quote(text)))
}

#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but builds with only a C compiler"
)]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

fn report_unusable_key_pair(table: &Table, error: &rustls::Error) {
    match error {
        rustls::Error::InconsistentKeys(_) => {
            table.error(
                "private_key",
                "it is not the key of the first certificate in `certificate`",
            );
        }
        _ => table.error("private_key", format_args!("cannot use it with `certificate`: {error}")),
    }
}

/// Parses the PEM file at a path, unless secrets are to stay unread.
fn pem<T>(
    secrets: Secrets,
    parse: fn(&[u8]) -> Result<T, &'static str>,
) -> impl Fn(Value) -> Result<Option<T>, String> {
    move |value| {
        if value.str()?.contains("-----BEGIN") {
            return Err("expected the path of a PEM file, found its content".to_owned());
        }
        let path = value::path(value)?;
        if let Secrets::Unread = secrets {
            return Ok(None);
        }
        let text = text::read(&path).map_err(|fault| fault.message);
        let parsed = text.and_then(|text| Ok(parse(text.as_bytes())?));
        parsed.map(Some).map_err(|cause| format!("{}: {cause}", path.display()))
    }
}

fn certificates(pem: &[u8]) -> Result<Vec<CertificateDer<'static>>, &'static str> {
    let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem).collect();
    chain.ok().filter(|chain| !chain.is_empty()).ok_or("expected certificates in PEM form")
}

fn authorities(pem: &[u8]) -> Result<Arc<RootCertStore>, &'static str> {
    let mut roots = RootCertStore::empty();
    for certificate in certificates(pem)? {
        roots.add(certificate).map_err(|_| "it holds a malformed certificate")?;
    }
    Ok(Arc::new(roots))
}

fn private_key(pem: &[u8]) -> Result<PrivateKeyDer<'static>, &'static str> {
    PrivateKeyDer::from_pem_slice(pem)
        .map_err(|_| "expected an unencrypted private key in PEM form")
}
