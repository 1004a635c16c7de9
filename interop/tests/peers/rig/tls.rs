//! Certificates, and the settings that turn TLS on between the members and the gateway.

use std::{fs, path::Path};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use super::documented;

const MEMBER_NAME: &str = "member.test";

#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(dead_code, reason = "only the TLS tests, which are built separately, turn it on")]
pub enum Tls {
    Off,
    GatewayCertificate,
    /// Members must present a certificate too.
    ClientCertificates,
    /// The gateway's certificate is not from the authority that members trust.
    UntrustedGateway,
}

impl Tls {
    /// The members' files have the names that the manual gives them.
    pub(super) fn write_certificates(self, folder: &Path) {
        if self == Self::Off {
            return;
        }
        let trusted = Authority::new("trusted authority");
        fs::write(folder.join("ca.pem"), trusted.0.pem()).unwrap();
        trusted.issue(MEMBER_NAME, &folder.join("member"));
        let gateway_authority = match self {
            Self::UntrustedGateway => Authority::new("unknown authority"),
            _ => trusted,
        };
        // This is not the host that members connect to: QuickFIX does not compare the two.
        gateway_authority.issue("gateway.test", &folder.join("gateway"));
    }

    /// The `[tls]` table of gateway.toml.
    pub(super) fn gateway_table(self) -> String {
        let table = "[tls]\ncertificate = 'gateway.pem'\nprivate_key = 'gateway.key'\n";
        match self {
            Self::Off => String::new(),
            Self::GatewayCertificate | Self::UntrustedGateway => table.to_owned(),
            Self::ClientCertificates => format!("{table}client_ca = 'ca.pem'\n"),
        }
    }

    /// Lines for each `[[member]]` of gateway.toml.
    pub(super) fn member_keys(self) -> String {
        match self {
            Self::ClientCertificates => format!("certificate_name = '{MEMBER_NAME}'\n"),
            _ => String::new(),
        }
    }

    /// The manual's lines for QuickFIX's `[DEFAULT]` section, with their files in `folder`.
    pub(super) fn quickfix_keys(self, folder: &Path) -> String {
        let mut keys = String::new();
        if self != Self::Off {
            keys += documented::block_with("ca.pem");
        }
        if self == Self::ClientCertificates {
            keys += documented::block_with("member.pem");
        }
        keys.replace("File=", &format!("File={}/", folder.display()))
    }
}

struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    fn new(name: &str) -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, name);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    /// Writes the certificate to `stem`.pem and its key to `stem`.key.
    fn issue(&self, dns_name: &str, stem: &Path) {
        let key = KeyPair::generate().unwrap();
        let params = CertificateParams::new([dns_name.to_owned()]).unwrap();
        let certificate = params.signed_by(&key, &self.0).unwrap();
        fs::write(stem.with_extension("pem"), certificate.pem()).unwrap();
        fs::write(stem.with_extension("key"), key.serialize_pem()).unwrap();
    }
}
