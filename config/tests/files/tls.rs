use std::io::Cursor;

use rustls::{ClientConnection, Connection, ServerConnection};

use crate::support::ConfigDir;

const SERVER: &str = "[tls]\ncertificate = \"gateway.pem\"\nprivate_key = \"gateway.key\"";
const CLIENT: &str = "[upstream.tls]\nca = \"gateway.pem\"\nserver_name = \"gateway.example\"";

/// A self-signed certificate and its key for each of three parties.
fn config_dir() -> ConfigDir {
    ["gateway", "member", "untrusted"].into_iter().fold(ConfigDir::new(), |config_dir, name| {
        let issued = rcgen::generate_simple_self_signed([format!("{name}.example")]).unwrap();
        config_dir
            .file(&format!("{name}.pem"), issued.cert.pem())
            .file(&format!("{name}.key"), issued.signing_key.serialize_pem())
    })
}

/// Connects the config's upstream side to its member side, in memory, and says whether the
/// client showed a certificate.
fn handshake(config_dir: &ConfigDir) -> Result<bool, rustls::Error> {
    let mut settings = config_dir.load().settings;
    let client = settings.upstreams.remove(0).tls.unwrap();
    let mut ends: [Connection; 2] = [
        ClientConnection::new(client.config, client.server_name.unwrap())?.into(),
        ServerConnection::new(settings.tls.unwrap())?.into(),
    ];
    while ends.iter().any(|end| end.is_handshaking()) {
        let mut wire = Cursor::new(Vec::new());
        while ends[0].wants_write() {
            ends[0].write_tls(wire.get_mut()).unwrap();
        }
        while wire.position() < wire.get_ref().len() as u64 {
            ends[1].read_tls(&mut wire).unwrap();
            ends[1].process_new_packets()?;
        }
        ends.reverse();
    }
    Ok(ends.iter().all(|end| end.peer_certificates().is_some()))
}

#[test]
fn a_client_certificate_is_optional_but_verified_when_offered() {
    let offering = |keys: &str| {
        let client = format!("{CLIENT}\n{keys}");
        handshake(
            &config_dir()
                .upstream(&client)
                .append(&format!("{SERVER}\nclient_ca = \"member.pem\"")),
        )
    };
    assert_eq!(offering(""), Ok(false));
    assert_eq!(offering("certificate = \"member.pem\"\nprivate_key = \"member.key\""), Ok(true));
    let untrusted = offering("certificate = \"untrusted.pem\"\nprivate_key = \"untrusted.key\"");
    assert!(matches!(untrusted, Err(rustls::Error::InvalidCertificate(_))), "{untrusted:?}");
}

#[test]
fn the_wrong_file_for_a_key_is_named() {
    let with_key = |file: &str| config_dir().append(&SERVER.replace("gateway.key", file));
    with_key("member.key").is_refused(&[(17, "not the key of the first certificate")]);
    with_key("gateway.pem").is_refused(&[(17, "expected an unencrypted private key")]);
}

#[test]
fn keys_that_need_one_another_say_so() {
    config_dir()
        .upstream(&format!("{CLIENT}\ncertificate = \"member.pem\""))
        .is_refused(&[(9, "missing `private_key` for `certificate` in [upstream.tls]")]);
    config_dir()
        .append(&format!("certificate_name = \"member.example\"\n{SERVER}"))
        .is_refused(&[(15, "needs `client_ca`")]);
}
