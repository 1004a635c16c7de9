//! What holds on Millennium and on Optiq alike.

use varco_config::Dialect;

use super::{DIALECTS, INSTRUMENTS, Site, keys, order_id};
use crate::{
    audit::{self, What},
    engine::ledger::{RequestId, codec::Codec},
    tests::rig::{DAILY, Rig},
};

#[test]
fn a_field_that_changes_how_an_order_trades_is_refused_by_name() {
    let refused = [
        ("18=G", "ExecInst(18)"),
        ("54=5", "Side(54) 5"),
        ("59=5", "TimeInForce(59) 5"),
        ("59=0|432=20261230", "ExpireDate(432)"),
        ("59=6|432=20261230|126=20261230-10:00:00", "not both"),
        ("386=1|336=X", "NoTradingSessions(386)"),
        ("63=2", "SettlType(63)"),
        ("528=W", "OrderCapacity(528) W"),
        ("581=7", "AccountType(581) 7"),
        ("9001=X", "tag 9001"),
        ("453=1|448=X|447=D|452=1", "PartyRole(452) 1"),
        ("453=1|448=ACME|447=P|452=3", "PartyID(448)"),
        ("453=1|448=0|447=P|452=12", "PartyID(448)"),
        ("453=1|448=TWELVE_LONG_|447=D|452=76", "11 characters"),
        ("453=1|448=5|447=P|452=3|2376=22", "PartyRoleQualifier(2376)"),
        ("453=2|448=5|452=3|+448=6|+452=3", "one party"),
    ];
    for dialect in DIALECTS {
        let mut site = Site::new(dialect);
        for (changes, named) in refused {
            // It is outside the collar too, which is checked later.
            site.order("C50", "x", &format!("44=200|{changes}"));
            site.assert_unsupported("C50", named);
        }
        site.order("C50", "x", "453=2|448=5|452=3");
        site.expect("C50", "35=3|371=453");
        assert_eq!(site.exposure("CHARLIE"), ["0", "0"]);
    }
}

#[test]
fn fields_that_only_describe_an_order_are_left_out() {
    for dialect in DIALECTS {
        let changes =
            "50=DESK|21=1|15=EUR|207=EXM|167=CS|63=0|58=a text that is too long for Optiq";
        Site::new(dialect).rest("A1", "a", changes, "48=1001|22=8|!58");
    }
}

#[test]
fn crosses_multilegs_rfqs_and_mass_quotes_are_refused() {
    let requests = [
        (
            "35=s|548=X|549=1|550=0|552=2|54=1|11=b|38=10|54=2|11=s|38=10|55=ALFA|40=2|44=100|60=NOW",
            "cross orders",
        ),
        (
            "35=AB|11=m|54=1|555=2|600=ALFA|624=1|600=BETA|624=2|38=10|40=2|44=1|60=NOW",
            "multileg orders",
        ),
        ("35=R|131=r|146=1|55=ALFA|54=1|38=10", "RFQs"),
        ("35=i|117=q|296=1|302=1|295=1|299=1|55=ALFA|132=99|134=10", "uotes"),
    ];
    for dialect in DIALECTS {
        let mut site = Site::with(dialect, &[("A1", "role = \"liquidity-provider\"")]);
        for (request, named) in requests {
            site.send("A1", request);
            site.assert_unsupported("A1", named);
            site.drain("A1");
        }
    }
}

#[test]
fn with_no_defaults_an_order_must_bring_its_own_parties_capacity_and_account_type() {
    let parties = "453=4|448=TG9|452=76|+448=0|+452=3|+448=0|+452=122|+448=77|+452=12";
    for dialect in DIALECTS {
        let mut site = Site::with(dialect, &[("A1", "defaults = {}")]);
        site.order("A1", "a", "");
        site.assert_unsupported("A1", "PartyRole(452)");
        site.order("A1", "a", parties);
        site.assert_unsupported(
            "A1",
            "OrderCapacity(528), and the member has no default `capacity`",
        );
        site.order("A1", "a", &format!("{parties}|528=P"));
        site.assert_unsupported("A1", "AccountType(581)");
        let expected = if dialect == Dialect::Optiq { "29=7|6399=2|!539" } else { "528=P|581=3" };
        site.rest("A1", "a", &format!("{parties}|528=P|581=3"), &format!("448=77|{expected}"));
    }
}

#[test]
fn a_kill_after_a_restart_and_new_files_still_names_the_order_as_it_was_sent() {
    for dialect in DIALECTS {
        let mut site = Site::new(dialect);
        let own = "40=4|99=101|453=2|448=TG9|452=76|+448=77|+452=12";
        let order = site.rest("A1", "a", own, "48=1001");
        let delisted = INSTRUMENTS.replace("ALFA,IT00VARCO011", "OTHER,").replace("1001", "1003");
        site.configure(&keys(dialect, &[("A1", "defaults = {}"), ("instruments", &delisted)]));
        site.restart_and_log_on(&["A1"]);
        site.kill("A1");
        let kept = if dialect == Dialect::Optiq { "448=77|40=4" } else { "453=1|448=TG9" };
        let cancel = site.request(&format!("35=F|48=1001|37={}|{kept}", order_id(&order)));
        site.execution(&cancel, "150=4|39=4");
        site.answer("A1", "11=a|150=4|55=ALFA|151=0");
        assert_eq!(site.exposure("ALPHA"), ["0", "0"]);
    }
}

#[test]
fn a_good_till_orders_terms_outlast_the_days_and_are_in_a_snapshot() {
    for dialect in DIALECTS {
        let mut site = Site::with(dialect, &[DAILY]);
        site.rest("A1", "a", "50=DESK|59=6|432=20270115|453=1|448=TG9|452=76", "432=20270115");
        for day in [21, 22, 23] {
            site.start_on(day);
            site.drain("A1");
            for name in ["x", "y", "z"] {
                site.order("A1", name, "");
            }
            site.drain("VENUE");
        }
        let loaded = site.snapshot();
        let encoded = [site.node().engine.ledger(), &loaded].map(|ledger| {
            let mut bytes = Vec::new();
            ledger.venue_terms(RequestId(0)).unwrap().put(&mut bytes);
            assert!(ledger.venue_terms(RequestId(1)).is_none(), "a finished order's are let go");
            (bytes, ledger.session(crate::engine::SessionId(0)).dialect())
        });
        assert_eq!(encoded[0], encoded[1]);
        assert_eq!(loaded.sub_id(site.id("A1"), Some(RequestId(0))), Some(&b"DESK"[..]));
        site.replace("A1", "b", "a", "44=101");
        site.request("35=G|48=1001|432=20270115");
    }
}

#[test]
fn an_order_sent_before_its_upstream_had_the_dialect_is_cancelled_from_the_defaults() {
    let mut rig = Rig::with(&[("instruments", INSTRUMENTS), ("VENUE", "fix = \"5.0SP2\"")]);
    rig.open("A1", "a", "");
    rig.configure(&keys(Dialect::Millennium, &[]));
    let mut site = Site { rig, dialect: Dialect::Millennium };
    site.restart_and_log_on(&[]);
    site.kill("A1");
    site.request("35=F|48=1001|448=TG1");
}

#[test]
fn requests_that_wait_for_the_rate_go_in_the_dialect() {
    for dialect in DIALECTS {
        let mut site = Site::with(dialect, &[("VENUE", "tps = 1")]);
        site.rest("A1", "a", "", "");
        site.order("A1", "b", "55=BETA");
        site.cancel("A1", "c", "a");
        site.expect_nothing("VENUE");
        site.wait_ms(2100);
        site.request("35=F|48=1001");
        site.request("35=D|48=1002");
    }
}

#[test]
fn an_order_that_the_venue_asks_for_again_is_gap_filled_and_refused_to_its_member() {
    for dialect in DIALECTS {
        let mut site = Site::new(dialect);
        site.order("A1", "lost", "");
        let seq = site.request("35=D").at(34);
        site.send("VENUE", &format!("35=2|7={seq}|16=0"));
        site.expect("VENUE", &format!("35=4|34={seq}|123=Y"));
        site.expect_nothing("VENUE");
        site.answer("A1", "11=lost|150=8|58=STALE:*");
        assert_eq!(site.exposure("ALPHA"), ["0", "0"]);
    }
}

#[test]
fn numbers_start_from_1_each_day_unannounced_even_with_no_schedule() {
    for (dialect, schedule) in DIALECTS.into_iter().flat_map(|it| [(it, &[][..]), (it, &[DAILY])]) {
        let mut site = Site::with(dialect, schedule);
        site.hang_up("VENUE", true);
        site.connect("VENUE");
        site.expect("VENUE", "35=A|34=2");
        site.now = site.now + std::time::Duration::from_secs(3 * 86_400);
        site.restart();
        site.connect("VENUE");
        site.expect("VENUE", "35=A|34=1|!141");
        // The venue may have counted that one, so it is not sent under the same number again.
        site.restart();
        site.peer("VENUE").next_out = 1;
        assert!(site.log_on("VENUE").matches("34=2|!141"));
    }
}

#[test]
fn the_audit_trail_has_each_request_as_the_venue_got_it_and_in_standard_fix() {
    for dialect in DIALECTS {
        let mut site = Site::with(dialect, &[("VENUE", "name = \"VENUE\"\ntps = 1")]);
        site.rest("A1", "a", "44=100.25", "");
        site.order("A2", "queued", "");
        site.wait_ms(1100);
        site.kill("A1");
        site.wait_ms(1100);
        let mut forwarded = Vec::new();
        audit::read(&site.folder.path().join("data"), |event| {
            if let What::Sent { message, origin: Some(origin), .. } = event.what {
                let [wire, standard] = [message, origin.standard].map(String::from_utf8_lossy);
                assert!(wire.contains("\x0148=1001") && standard.contains("\x0155=ALFA"));
                let has_price = standard.contains("\x0144=100.25");
                forwarded.push((origin.member.comp_id.clone(), origin.cause, has_price));
            }
        })
        .unwrap();
        let (sent, killed) = (audit::Cause::Member, audit::Cause::KillSwitch);
        let expected = [("A1", sent, true), ("A2", sent, false), ("A1", killed, false)];
        assert_eq!(
            forwarded,
            expected.map(|(member, cause, price)| (member.to_owned(), cause, price))
        );
    }
}

#[test]
fn an_order_and_its_reports_allocate_nothing_once_warm() {
    for dialect in DIALECTS {
        let mut site = Site::new(dialect);
        site.node().journal.segment_manager().prepare_spare();
        let mut cycle = |n: usize| {
            let order = crate::tests::rig::order("D", &format!("o{n}"), "50=DESK|1=ACC");
            let mut count = site.count_allocations("A1", &order);
            let id = site.request("35=D").at(11);
            for event in ["150=0|39=0|14=0|151=10", "150=F|39=2|32=10|31=100|14=10|151=0"] {
                let report = format!("35=8|11={id}|37={n}|17={n}|48=1001|54=1|{event}");
                count += site.count_allocations("VENUE", &report);
            }
            assert_eq!(site.drain("A1").len(), 2);
            site.now = site.now + std::time::Duration::from_millis(10);
            count
        };
        assert!((1..530).map(&mut cycle).sum::<u64>() > 0, "the counter counts");
        assert_eq!((530..700).map(&mut cycle).sum::<u64>(), 0);
    }
}
