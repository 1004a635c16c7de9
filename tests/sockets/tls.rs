#![allow(deprecated, reason = "rustls marks the builders that pick the provider for us")]

use std::{fs, net::TcpStream, path::Path, sync::Arc};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use rustls::{
    ClientConfig, ClientConnection, RootCertStore, ServerConfig, ServerConnection, StreamOwned,
    pki_types::{CertificateDer, PrivateKeyDer},
    server::WebPkiClientVerifier,
};
use tempfile::TempDir;

use crate::gateway::{
    Gateway, PASSWORD, Peer, SIMULATOR, free_listener, member, order, with_read_timeout,
};

type Identity = (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>);

struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(rcgen::DnType::CommonName, "test authority");
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    /// Also writes it, and the authority, as `gateway.pem`, `gateway.key` and `ca.pem` in `folder`.
    fn issue(&self, name: &str, folder: Option<&Path>) -> Identity {
        let key = KeyPair::generate().unwrap();
        let certificate =
            CertificateParams::new([name.to_owned()]).unwrap().signed_by(&key, &self.0).unwrap();
        if let Some(folder) = folder {
            fs::write(folder.join("gateway.pem"), certificate.pem()).unwrap();
            fs::write(folder.join("gateway.key"), key.serialize_pem()).unwrap();
            fs::write(folder.join("ca.pem"), self.0.pem()).unwrap();
        }
        (vec![certificate.der().clone()], key.serialize_der().try_into().unwrap())
    }

    fn roots(&self) -> Arc<RootCertStore> {
        let mut roots = RootCertStore::empty();
        roots.add(self.0.der().clone()).unwrap();
        Arc::new(roots)
    }

    fn connect(
        &self,
        gateway: &Gateway,
        comp_id: &str,
        identity: Option<Identity>,
    ) -> Peer<StreamOwned<ClientConnection, TcpStream>> {
        let builder = ClientConfig::builder().with_root_certificates(self.roots());
        let config = match identity {
            Some((chain, key)) => builder.with_client_auth_cert(chain, key).unwrap(),
            None => builder.with_no_client_auth(),
        };
        let tls =
            ClientConnection::new(Arc::new(config), "gateway.test".try_into().unwrap()).unwrap();
        Peer::new(StreamOwned::new(tls, gateway.socket()), comp_id)
    }
}

const KEY_PAIR: &str = "certificate = \"gateway.pem\"\nprivate_key = \"gateway.key\"\n";

#[test]
fn members_connect_over_tls_and_a_certificate_is_tied_to_its_comp_id() {
    let (authority, folder) = (Authority::new(), TempDir::new().unwrap());
    authority.issue("gateway.test", Some(folder.path()));
    let members = [member("OPEN", ""), member("TIED", "certificate_name = \"tied.test\"")].concat();
    let gateway = Gateway::start_in(
        folder,
        &format!("[tls]\n{KEY_PAIR}client_ca = \"ca.pem\"\n{SIMULATOR}{members}"),
    );
    gateway.await_log("VENUE logged on");

    let wrong = [
        None,
        Some(authority.issue("other.test", None)),
        Some(Authority::new().issue("tied.test", None)),
    ];
    for identity in wrong {
        let mut impostor = authority.connect(&gateway, "TIED", identity);
        impostor.send_logon(&format!("554={PASSWORD}|"));
        impostor.expect_close();
    }
    gateway.await_log("TIED showed no client certificate with its name");
    let mut plain = gateway.connect("OPEN");
    plain.send_logon(&format!("554={PASSWORD}|"));
    plain.expect_close();

    for (comp_id, identity) in [("OPEN", None), ("TIED", Some(authority.issue("tied.test", None)))]
    {
        let mut peer = authority.connect(&gateway, comp_id, identity);
        peer.log_on();
        (0..500).for_each(|n| peer.send("D", &order(&format!("n{n}"))));
        (0..500).for_each(|n| _ = peer.expect(&format!("|11=n{n}|")));
    }
}

#[test]
fn the_gateway_connects_over_tls_and_trusts_only_the_venues_own_certificate() {
    let (authority, folder, (listener, address)) =
        (Authority::new(), TempDir::new().unwrap(), free_listener());
    authority.issue("gateway.test", Some(folder.path()));
    let upstream =
        format!("[[upstream]]\ncomp_id = \"VENUE\"\nfix = \"4.4\"\naddress = \"{address}\"\n");
    let tls = format!("[upstream.tls]\nca = \"ca.pem\"\nserver_name = \"venue.test\"\n{KEY_PAIR}");
    let gateway = Gateway::start_in(folder, &[upstream, tls, member("M1", "")].concat());
    let accept_as = |name| {
        let (chain, key) = authority.issue(name, None);
        let clients = WebPkiClientVerifier::builder(authority.roots()).build().unwrap();
        let config =
            ServerConfig::builder().with_client_cert_verifier(clients).with_single_cert(chain, key);
        let tls = ServerConnection::new(Arc::new(config.unwrap())).unwrap();
        Peer::new(StreamOwned::new(tls, with_read_timeout(listener.accept().unwrap().0)), "VENUE")
    };
    accept_as("impostor.test").expect_close();
    gateway.await_log("invalid peer certificate");
    let mut venue = accept_as("venue.test");
    venue.expect("|35=A|");
    venue.send_logon("");
    gateway.log_on("M1").send("D", &order("new"));
    venue.expect("|35=D|");
}
