//! QuickFIX settings files, as its engines' users write them.

use std::{fs, path::Path};

use varco_config::{QuickFixConfig, QuickFixSession};
use varco_fix::{Precision, Version};

const FILE: &str = "\
# A comment
[DEFAULT]
ConnectionType=initiator
SocketConnectHost=gateway.example
SocketConnectPort=9880
TargetCompID=GW
StartTime=00:00:00

[SESSION]
BeginString=FIX.4.4
SenderCompID=A
";

fn choose(
    text: &[u8],
    comp_id: Option<&str>,
    version: Option<Version>,
) -> Result<QuickFixSession, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    let env = |name: &str| (name == "SECRET").then(|| "a=b".to_owned());
    let session =
        QuickFixConfig::load(file.path()).and_then(|f| f.session(comp_id, None, version, &env));
    session.map_err(|fault| format!("{}: {}", fault.line.unwrap_or(0), fault.message))
}

fn with(lines: &str) -> Result<QuickFixSession, String> {
    choose(format!("{FILE}{lines}").as_bytes(), None, None)
}

#[test]
fn a_session_has_the_defaults_unless_it_overrides_them() {
    let session = with("SocketConnectHost=::1\nFileStorePath=store\n").unwrap();
    assert_eq!(
        (session.version, &*session.sender_comp_id, &*session.target_comp_id),
        (Version::Fix44, "A", "GW")
    );
    assert_eq!(
        (session.address.unwrap(), session.store.unwrap()),
        ("[::1]:9880".into(), "store".into())
    );
    assert!(!session.resets && !session.uses_tls && session.logon_fields.is_empty());
}

#[test]
fn case_spaces_line_ends_and_encodings_do_not_matter() {
    let loose =
        FILE.replace("[SESSION]", " [ Session ] ").replace("SenderCompID=", "sendercompid = ");
    let loose = format!("\u{feff}{loose};SenderCompID=B\n").replace('\n', "\r\n");
    for bytes in
        [loose.as_bytes().to_vec(), loose.encode_utf16().flat_map(u16::to_le_bytes).collect()]
    {
        assert_eq!(choose(&bytes, None, None).unwrap().sender_comp_id, "A");
    }
}

#[test]
fn logon_fields_keep_the_order_of_their_numbers() {
    let lines = "LogonTag10=9010=C\nLogonTag2=554=${SECRET}\nLogonTag=9001=A\nSenderSubID=S\nHeartBtInt=60\n";
    let fields = with(lines).unwrap().logon_fields;
    let fields: Vec<_> = fields.iter().map(|(tag, value)| format!("{tag}={value}")).collect();
    assert_eq!(fields, ["50=S", "108=60", "9001=A", "554=a=b", "9010=C"]);
}

#[test]
fn each_engines_words_for_a_reset_for_timestamps_and_for_tls() {
    for line in ["ResetOnLogon=Y", "ResetOnLogout=Y", "ResetOnDisconnect=y"] {
        assert!(with(line).unwrap().resets, "{line}");
    }
    for line in
        ["TimestampPrecision=6", "TimeStampPrecision=MICROS", "TimestampPrecision=Microsecond"]
    {
        assert_eq!(with(line).unwrap().precision, Some(Precision::Micros), "{line}");
    }
    for line in
        ["CertificationAuthoritiesFile=ca.pem", "SocketCAFile=ca.pem", "SSLCACertificate=ca.pem"]
    {
        let session = with(line).unwrap();
        assert!(
            session.uses_tls && session.tls_ca.as_deref() == Some(Path::new("ca.pem")),
            "{line}"
        );
    }
    assert!(with("SocketUseSSL=Y").unwrap().uses_tls);
    assert!(!with("SSLEnable=N\nSSLCACertificate=ca.pem").unwrap().uses_tls);
}

#[test]
fn one_of_several_sessions_must_be_chosen_and_the_others_may_be_unusable() {
    let text = format!(
        "{FILE}[SESSION]\nBeginString=FIXT.1.1\nSenderCompID=A\n[SESSION]\nBeginString=FIX.4.3\nSenderCompID=B\n"
    );
    let choose = |comp_id, version| choose(text.as_bytes(), comp_id, version).map(|s| s.version);
    assert_eq!(choose(Some("A"), Some(Version::Fix50Sp2)), Ok(Version::Fix50Sp2));
    assert!(choose(Some("A"), None).unwrap_err().ends_with(
        "choose a session by its CompIDs or its FIX version. It has A to GW on FIX.4.4; A to GW on FIXT.1.1; B to GW on FIX.4.3"
    ));
    assert!(choose(Some("C"), None).unwrap_err().contains("no session has those CompIDs"));
}

#[test]
fn a_mistake_is_named_with_its_line_and_no_password() {
    for (line, error) in [
        (
            "BeginString=FIX.4.3",
            "12: BeginString is \"FIX.4.3\", and should be FIX.4.2, FIX.4.4 or FIXT.1.1",
        ),
        (
            "SocketConnectPort=98800",
            "12: SocketConnectPort is \"98800\", and should be a port number",
        ),
        ("ResetOnLogon=maybe", "12: ResetOnLogon is \"maybe\", and should be Y or N"),
        ("LogonTag=secret", "12: LogonTag should be TAG=VALUE"),
        ("Password=${UNSET}", "12: Password names the variable \"UNSET\", which is not set"),
        ("TargetCompID=", "12: TargetCompID is missing from this session"),
        ("ConnectionType=acceptor", "0: its sessions are an acceptor's: give the member's file"),
    ] {
        assert_eq!(with(line).err().unwrap(), error);
    }
    assert_eq!(choose(b"comp_id = 'A'", None, None).err().unwrap(), "0: it has no [SESSION]");
}
