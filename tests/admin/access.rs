//! Who may look and who may act.

use std::fs;

use crate::{
    admin_gateway::{ADMIN, AdminGateway, OPERATOR, READER, READER_TABLE, tables, with_tokens},
    gateway::{SIMULATOR, free_listener, member},
};

const KILL: &str = r#"{"action":"kill","all":true,"why":"a test"}"#;

#[test]
fn everything_in_the_openapi_file_but_the_probes_needs_a_token() {
    let gateway = AdminGateway::start(&tables(&["A"]));
    drop(gateway.connect("A"));
    let description = gateway.get("openapi.json");
    let paths = description["paths"].as_object().unwrap();
    assert!(paths.contains_key("/api/v1/orders") && paths.contains_key("/metrics"));
    for path in paths.keys() {
        let request = format!("GET {}", path.replace("{symbol}", "ALFA"));
        let unknown = if path.ends_with('z') { 200 } else { 401 };
        let statuses = ["", &READER[1..], READER].map(|token| gateway.http(&request, token, "").0);
        let known = if path.ends_with("/cluster") { 404 } else { 200 };
        assert_eq!(statuses, [unknown, unknown, known], "{path}");
    }
    for reference in description.to_string().split("#/components/schemas/").skip(1) {
        let name = reference.split('"').next().unwrap();
        assert!(description["components"]["schemas"][name].is_object(), "{name} is not described");
    }
}

#[test]
fn a_read_only_token_cannot_act() {
    let gateway = AdminGateway::start(&tables(&["A"]));
    let act = |token| gateway.http("POST /api/v1/actions", token, KILL).0;
    assert_eq!([act("wrong"), act(READER)], [401, 403]);
    assert_eq!(gateway.get("status")["killed"], false);
    assert!(gateway.metrics().contains("varco_admin_denied_total 2\n"));
    assert_eq!(act(OPERATOR), 200);
    assert_eq!(gateway.get("status")["killed"], true);
}

#[test]
fn check_names_each_fault_in_the_admin_table() {
    let open = ADMIN.replace("127.0.0.1", "0.0.0.0");
    for (admin, fault) in [
        (open.clone(), Some("add [admin.tls], or set allow_plaintext = true")),
        (open + "allow_plaintext = true\n", None),
        (ADMIN.replace("token_env", "#"), Some("missing `token_env` or an [[admin.token]]")),
        (ADMIN.replace("token_env", "#") + READER_TABLE, None),
        (ADMIN.replace("VARCO_ADMIN_TOKEN", "UNSET"), Some("UNSET is not set")),
        (ADMIN.replace("VARCO_ADMIN_TOKEN", "READER") + READER_TABLE, Some("the same as admin's")),
        (ADMIN.to_owned() + &READER_TABLE.replace("grafana", "admin"), Some("already named admin")),
        (ADMIN.to_owned() + &READER_TABLE.replace("read-only", "root"), Some("`access`")),
    ] {
        let gateway =
            AdminGateway::prepare(&format!("{admin}{SIMULATOR}fix = \"4.4\"\n{}", member("A", "")));
        let output = with_tokens().arg("check").arg(gateway.file("gateway.toml")).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.success(), fault.is_none(), "{text}");
        assert!(text.contains(fault.unwrap_or_default()) && !text.contains(READER), "{text}");
    }
}

#[test]
fn over_tls_ctl_trusts_only_the_authority_given_and_a_reload_renews_the_certificate() {
    let tls = "[admin.tls]\ncertificate = \"api.pem\"\nprivate_key = \"api.key\"\n";
    let mut gateway = AdminGateway::prepare(&(tables(&["A"]) + tls));
    let issue = |gateway: &AdminGateway, copy| {
        let issued = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        fs::write(gateway.file("api.key"), issued.signing_key.serialize_pem()).unwrap();
        ["api.pem", copy].map(|name| fs::write(gateway.file(name), issued.cert.pem()).unwrap())
    };
    issue(&gateway, "old.pem");
    gateway.run(|_| {});
    assert!(gateway.url.starts_with("https://"));
    issue(&gateway, "new.pem");
    gateway.ctl_fails("status --ca new.pem", 1, "TLS failed");
    gateway.ctl("reload --ca old.pem");
    assert!(gateway.ctl("status --ca new.pem").contains("GW"));
    gateway.ctl_fails("status --ca old.pem", 1, "TLS failed");
}

#[test]
fn ctl_says_what_keeps_it_from_the_gateway() {
    let gateway = AdminGateway::start(&tables(&["A"]));
    gateway.ctl_fails("status --token-env UNSET", 2, "environment variable UNSET");
    gateway.ctl_fails("status --token-env PASSWORD", 1, "the token is wrong or missing");
    gateway.ctl_fails("reload --token-env READER", 1, "grafana is read-only");
    gateway.ctl_fails("status --url 127.0.0.1:1", 2, "is not a URL");
    gateway.ctl_fails("status --url http://127.0.0.1:99999", 2, "is not a URL");
    let (listener, address) = free_listener();
    let hang_up = std::thread::spawn(move || drop(listener.accept()));
    gateway.ctl_fails(&format!("status --url http://{address}"), 1, &address.to_string());
    hang_up.join().unwrap();
}
