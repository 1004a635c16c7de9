//! Orders on Optiq.

use varco_config::Dialect::Optiq;

use super::{Site, order_id};

#[test]
fn an_order_keeps_its_first_number_while_its_member_sees_each_of_its_own() {
    for member in ["B42", "A1", "C50"] {
        let mut site = Site::new(Optiq);
        let order =
            site.rest(member, "a", "44=100.01", "48=1001|20020=1|44=1000100|38=10|59=0|29=9");
        let first = order.at(11);
        assert!(first.parse::<i64>().unwrap() > 0);
        assert!(order.0.contains("453=1|448=33|447=P|452=12|2376=24|"), "{}", order.0);
        let side =
            "552=1|54=1|6399=1|539=2|524=11|525=P|538=3|2384=23|524=22|525=P|538=122|2384=24|10=";
        assert!(order.0.contains(side), "{}", order.0);

        site.replace(member, "b", "a", "38=8|44=101");
        let replace = site.request(&format!("35=G|41={first}|44=1010000|539=2"));
        site.execution(&replace, "150=5|39=5");
        site.answer(member, "11=b|41=a|150=5|39=0|38=8|44=101|151=8");
        for (n, names) in
            ["!11".to_owned(), format!("!11|41={first}"), format!("11={first}")].iter().enumerate()
        {
            let (cum_qty, leaves) = (n + 1, 7 - n);
            let fill =
                format!("150=F|39=1|17={cum_qty}|32=1|31=0001005000|14={cum_qty}|151={leaves}");
            site.execution(&order, &format!("{fill}|{names}"));
            site.answer(
                member,
                &format!("11=b|!41|17=20261218-1001-{cum_qty}-B|31=100.5|6=100.5|55=ALFA"),
            );
        }

        site.cancel(member, "c", "b");
        let cancel = site.request(&format!("35=F|41={first}|37={}|40=2", order_id(&order)));
        site.execution(&cancel, "150=4|39=4|151=5|14=3");
        site.answer(member, "11=c|41=b|150=4|39=4|151=0|14=3");
    }
}

#[test]
fn each_term_goes_in_the_venues_form() {
    let mut site = Site::with(Optiq, &[("A2", "cancel_on_disconnect = true")]);
    let terms = [
        ("A1", "", "21018=1"),
        ("A2", "", "21018=0"),
        (
            "A1",
            "55=BETA|38=1000|111=500|110=20|44=100.25",
            "40=X|38=100000|1138=50000|110=2000|44=10025",
        ),
        ("A1", "40=K", "40=K|!44"),
        ("A1", "40=4|99=101", "40=4|99=1010000"),
        ("A1", "59=1", "59=1"),
        ("A1", "59=6|432=20261230", "59=6|432=20261230"),
        ("A1", "59=6|126=20261218-15:00:00", "59=A|126=20261218-15:00:00.000000000"),
        ("B42", "1=ACC|58=short|528=R", "1=ACC|58=short|29=8"),
        ("C50", "453=1|448=3|452=12", "448=11|452=3|2376=23"),
        ("C50", "453=2|448=1|452=3|+448=CL|+452=4", "2594=0|2595=Y|539=2|524=CL|525=D|538=4"),
    ];
    for (n, (member, given, expected)) in terms.into_iter().enumerate() {
        site.rest(member, &n.to_string(), given, expected);
    }
    for (given, named) in [
        ("55=BETA|44=100.001", "Price(44) does not fit the venue's 2 decimals"),
        ("110=1.5", "MinQty(110)"),
        ("59=2", "TimeInForce(59) 2"),
        ("59=A", "ExpireTime(126)"),
        ("38=1000|1138=500|40=4|99=100", "DisplayQty(1138)"),
        ("1=THIRTEEN_LONG", "Account(1)"),
        ("453=2|448=3|452=12|+448=0|+452=3", "PartyRole(452) 3"),
    ] {
        site.order("C50", "x", given);
        site.assert_unsupported("C50", named);
    }
}

#[test]
fn a_replace_repeats_all_that_the_venue_would_otherwise_erase() {
    let mut site = Site::new(Optiq);
    site.rest("A1", "a", "38=1000|111=500|59=6|432=20261230|1=ACC|2362=7", "40=X");
    site.rest("A1", "plain", "38=1000", "40=2");
    site.replace("A1", "b", "a", "38=900");
    site.request("35=G|40=X|1138=500|59=6|432=20261230|1=ACC|2362=7|6399=1|524=11");
    site.replace("A1", "c", "b", "38=900|59=0");
    site.request("35=G|59=0|!432");
    for (changes, named) in [
        ("111=500", "DisplayQty(1138)"),
        ("40=1|!44", "Price(44)"),
        ("40=4|99=100", "OrdType(40)"),
        ("581=3", "AccountType(581)"),
        ("110=5", "MinQty(110)"),
    ] {
        site.replace("A1", "d", "plain", &format!("38=1000|{changes}"));
        site.assert_unsupported("A1", named);
    }
}

#[test]
fn a_report_with_only_an_order_id_is_told_apart_by_its_instrument() {
    let mut site = Site::new(Optiq);
    let orders = [("A1", "ALFA"), ("B42", "BETA")].map(|(member, symbol)| {
        site.order(member, "a", &format!("55={symbol}"));
        let order = site.request("35=D");
        site.execution(&order, "150=0|39=0|37=65537");
        site.answer(member, "150=0|37=65537");
        order
    });
    site.execution(
        &orders[1],
        "!11|37=0065537|48=0001002|150=F|39=2|17=1|32=1000|31=9950|14=1000|151=0",
    );
    site.answer("B42", "11=a|55=BETA|32=10|31=99.5|14=10");
    site.execution(&orders[0], "!11|37=65537|48=4040|150=U|39=4");
    site.expect_nothing("A1");
    assert_eq!([site.exposure("ALPHA"), site.exposure("BRAVO")], [["1000", "0"], ["0", "995"]]);
}

#[test]
fn both_sides_of_a_trade_get_exec_ids_of_their_own() {
    let mut site = Site::new(Optiq);
    for (side, exec_id) in [("1", "20261218-1001-5-B"), ("2", "20261218-1001-5-S")] {
        let order = site.rest("A1", side, &format!("54={side}"), "");
        // G is a trade that the exchange has entered.
        site.execution(&order, "!11|150=G|39=2|17=5|32=10|31=1000000|14=10|151=0");
        site.answer("A1", &format!("150=F|39=2|17={exec_id}"));
    }
    assert_eq!(site.exposure("ALPHA"), ["0", "2000"]);
}

#[test]
fn a_trade_number_that_comes_again_on_a_later_day_is_another_trade() {
    let mut site = Site::new(Optiq);
    let order = site.rest("A1", "a", "59=1", "");
    let fill = |number, cum_qty| {
        format!("!11|150=F|39=1|17={number}|32=2|31=1000000|14={cum_qty}|151={}", 10 - cum_qty)
    };
    site.execution(&order, &fill(1, 2));
    site.execution(&order, &fill(2, 4));
    site.start_on(21);
    site.drain("A1");
    site.execution(&order, &fill(1, 6));
    site.answer("A1", "150=F|17=20261221-1001-1-B|14=6|!97");
    for (number, trade) in [(1, "20261221-1001-1-B"), (2, "20261218-1001-2-B")] {
        let bust = format!("!11|150=H|39=H|17={number}|19={number}|32=2|31=1000000|14=-1|151=-1");
        site.execution(&order, &bust);
        site.answer("A1", &format!("150=H|19={trade}"));
    }
    assert_eq!(site.exposure("ALPHA"), ["400", "0"]);
}

#[test]
fn a_bust_trade_stays_bust_whether_or_not_the_venue_lowers_its_cum_qty() {
    for cum_qty_after in [2, 6] {
        let mut site = Site::new(Optiq);
        let order = site.rest("A1", "a", "", "");
        let first = "!11|150=F|39=1|17=1|32=4|31=1000000|14=4|151=6";
        site.execution(&order, first);
        site.answer("A1", "150=F|17=20261218-1001-1-B");
        let bust = "!11|150=H|39=H|17=1|19=1|32=4|31=1000000|14=-1|151=-1";
        site.execution(&order, bust);
        site.answer("A1", "150=H|39=0|17=20261218-1001-1-B-X|19=20261218-1001-1-B|14=0|151=6");
        site.restart_and_log_on(&["A1"]);
        site.execution(
            &order,
            &format!("!11|150=F|39=1|17=2|32=2|31=1000000|14={cum_qty_after}|151=4"),
        );
        site.answer("A1", "150=F|14=2|151=4");
        site.execution(&order, first);
        site.execution(&order, bust);
        site.answer("A1", "150=H|97=Y|14=2");
        assert_eq!(site.exposure("ALPHA"), ["400", "200"]);
    }
}

#[test]
fn an_order_ends_by_its_status_whatever_the_reason() {
    let mut site = Site::new(Optiq);
    for (n, (given, expected)) in [
        ("150=b|39=4", "150=4|39=4|58=Cancelled by the venue*"),
        ("150=X|39=4", "150=4|39=4"),
        ("150=#|39=4", "150=4|39=4|!58"),
        ("150=O|39=C", "150=C|39=C"),
        ("150=3|39=3", "150=3|39=3"),
    ]
    .into_iter()
    .enumerate()
    {
        let order = site.rest("A1", &n.to_string(), "", "");
        site.execution(&order, &format!("!11|{given}"));
        site.answer("A1", &format!("11={n}|151=0|{expected}"));
    }
    assert_eq!(site.exposure("ALPHA"), ["0", "0"]);
}

#[test]
fn a_converted_order_is_amended_and_cancelled_under_its_new_type() {
    for (given, event, at_venue) in [
        ("40=4|99=101", "150=L|39=S", "40=2"),
        ("40=3|!44|99=101", "150=L|39=S", "40=1"),
        ("38=1000|111=500", "150=h|39=0", "40=2"),
        ("38=1000|111=500", "150=e|39=0", "40=X"),
    ] {
        let mut site = Site::new(Optiq);
        let order = site.rest("A1", "a", given, "");
        site.execution(&order, &format!("!11|{event}"));
        site.answer("A1", "11=a|150=D|39=0");
        site.restart_and_log_on(&["A1"]);
        site.replace("A1", "b", "a", given);
        site.request(&format!("35=G|{at_venue}|!99"));
        site.kill("A1");
        site.request(&format!("35=F|{at_venue}"));
    }
}

#[test]
fn a_kill_tries_the_other_type_if_the_report_of_a_trigger_was_lost() {
    let mut site = Site::new(Optiq);
    site.rest("A1", "a", "40=4|99=101", "");
    site.kill("A1");
    let id = site.request("35=F|40=4").at(11);
    site.send("VENUE", &format!("35=9|11={id}|9955=2101|434=1|39=8"));
    site.request("35=AF");
    site.wait_ms(750);
    site.request("35=F|40=2|!37");
}

#[test]
fn the_venues_codes_reach_the_member_in_words() {
    let mut site = Site::new(Optiq);
    site.order("A1", "a", "");
    let order = site.request("35=D");
    site.execution(&order, "150=8|39=8|!37|9955=3012");
    site.answer("A1", "11=a|150=8|151=0|58=The venue finds a value invalid (venue code 3012)");

    site.order("A1", "b", "");
    let seq = site.request("35=D").at(34);
    site.send("VENUE", &format!("35=3|45={seq}|373=26"));
    let text = "The venue rejected the message: its message rate is exceeded (venue code 26)";
    site.answer("A1", &format!("11=b|150=8|58={text}"));

    site.rest("A1", "c", "", "");
    for (id, names) in [("d", "11=ID"), ("e", "37=ORDER")] {
        site.replace("A1", id, "c", "44=101");
        let replace = site.request("35=G");
        let names = names.replace("ORDER", &replace.at(37)).replace("ID", &replace.at(11));
        site.send("VENUE", &format!("35=9|{names}|9955=2013|434=2|39=8"));
        site.answer("A1", &format!("35=9|11={id}|41=c|39=0|434=2|58=The venue forbids*"));
    }
    assert_eq!(site.exposure("ALPHA"), ["1000", "0"]);
}

#[test]
fn quotes_are_refused() {
    let mut site = Site::with(Optiq, &[("A1", "role = \"liquidity-provider\"")]);
    site.send("A1", "35=S|117=Q1|55=ALFA|132=99|134=10");
    site.assert_unsupported("A1", "no quotes");
}
