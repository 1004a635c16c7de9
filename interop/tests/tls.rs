//! QuickFIX members over TLS, with the settings that the manual gives them.
//!
//! QuickFIX's SSL initiator closes each socket twice, and the second time may close a file that
//! another thread has just opened. So these tests have their own process, and run one at a time.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

#[allow(dead_code, unused_imports, reason = "the other scenarios use the rest")]
#[path = "peers/rig/mod.rs"]
mod rig;

use std::sync::Mutex;

use crate::rig::{BUY, Rig, Setup, tls::Tls};

fn run_alone(tls: Tls, scenario: impl Fn(&mut Rig)) {
    static RUNNING: Mutex<()> = Mutex::new(());
    // A poisoned lock is held all the same, so one failure does not fail the other tests.
    let _guard = RUNNING.lock();
    Setup { tls, ..Setup::ONE_VENUE }.run(scenario);
}

fn trade(Rig { venue, members, .. }: &mut Rig) {
    for member in members {
        let order = member.open(venue, "A", BUY);
        venue.fill(&order);
        member.expect("35=8|11=A|39=2");
    }
}

#[test]
fn members_log_on_and_trade_over_tls() {
    run_alone(Tls::GatewayCertificate, trade);
}

#[test]
fn members_log_on_and_trade_with_client_certificates() {
    run_alone(Tls::ClientCertificates, trade);
}

#[test]
fn members_send_no_logon_to_a_gateway_whose_certificate_they_do_not_trust() {
    run_alone(Tls::UntrustedGateway, |rig| {
        for member in &mut rig.members {
            member.wait("the handshake's outcome", |member| {
                member.has_logged("ssl handshake error") || member.has_logged("|35=A|")
            });
            assert!(!member.has_logged("|35=A|"), "{} sent its password", member.comp_id);
            // The alert that QuickFIX sent shows why the handshake failed.
            member.wait("the gateway's log", |_| rig.gateway.log().contains("UnknownCA"));
        }
    });
}
