use super::*;

pub(super) const TIMES: &str = "met_s too_wide_s too_small_s absent_s stressed_s waived_s";

/// 2500 EUR a side within 3%, from 09:00 to 17:30: 510 minutes.
pub(super) fn tlx_share() -> Config {
    config(
        "borsa-70",
        "symbol,market,class,static_price,tick\nA,TLX-EQUITY,share,10,0.01",
        &assigned("role = 'mmx'"),
    )
}

#[test]
fn the_day_is_split_by_what_was_wrong_with_the_quote() {
    // 9.85 to 10.15 is 3% exactly. 253 x 9.85 is 2492.05 EUR.
    let script = "
        08:00 MM> S 132=9.85 134=254 133=10.15 135=254
        12:00 MM> S 132=9.85 134=254 133=10.16 135=254
        13:00 MM> S 132=9.85 134=253 133=10.15 135=254
        13:30 MM> S 132=9.85 134=254
        16:15 MM> S 132=9.99 134=254 133=10.01 135=254";
    let day = report(&tlx_share(), script);
    assert_eq!(rows(&day, "obligations", TIMES), ["255 60 30 165 0 0"]);
    assert_eq!(rows(&day, "obligations", "presence verdict"), ["50.00 ok"]);
    let late = report(&tlx_share(), &script.replace("16:15", "16:15:00.001"));
    assert_eq!(rows(&late, "obligations", "presence verdict"), ["49.99 breach"]);
}

#[test]
fn a_provider_that_never_quoted_is_in_breach() {
    assert_eq!(rows(&report(&tlx_share(), ""), "obligations", "absent_s verdict"), ["510 breach"]);
}

#[test]
fn a_halt_is_waived_and_the_next_quarter_hour_is_relaxed_but_not_for_an_mma() {
    // 4% wide and about 1500 EUR: enough under stress alone. The hours are 525.5 minutes.
    let script =
        "08:00 MM> S 132=9.8 134=150 133=10.2 135=150\n10:00 venue f 326=2\n10:05 venue f 326=3";
    let share = "symbol,market,class,static_price,tick\nA,EXM,share,10,0.01";
    let roles = assigned("role = 'mms'\n[[firm.obligation]]\nrole = 'mma'\nmarket = 'EXM'");
    let report = report(&config("borsa-70", share, &roles), script);
    assert_eq!(
        rows(&report, "obligations", &format!("role {TIMES}")),
        ["mms 15 0 505.5 0 15 5", "mma 0 0 520.5 0 15 5"]
    );
    assert_eq!(
        rows(&report, "stress", "from until condition kind"),
        ["10:00:00 10:05:00 halted venue", "10:05:00 10:20:00 stressed automatic"]
    );
}

#[test]
fn declarations_relax_or_waive_and_end_at_their_time_or_when_ended() {
    let script = r#"
        09:00 MM> S 132=9.8 134=150 133=10.2 135=150
        10:00 operator {"action":"conditions","condition":"stressed","market":"tlx-equity"}
        10:30 operator {"action":"conditions","condition":"exceptional","until":"2026-12-01T09:40:00Z"}
        11:00 operator {"action":"conditions","condition":"normal","market":"TLX-EQUITY"}
        12:00 operator {"action":"conditions","condition":"stressed","market":"EXM"}
        13:00 operator {"action":"suspend","symbol":"A"}
        13:20 operator {"action":"resume","symbol":"A"}"#;
    assert_eq!(rows(&report(&tlx_share(), script), "obligations", TIMES), ["50 0 430 0 50 30"]);
    let all_day = r#"08:00 operator {"action":"conditions","condition":"exceptional"}"#;
    assert_eq!(
        rows(&report(&tlx_share(), all_day), "obligations", "verdict presence"),
        ["waived null"]
    );
}

#[test]
fn a_bid_only_provider_needs_no_offer() {
    let bond = "symbol,market,class,static_price,maturity\nA,BOND-X,branded,100,perpetual";
    let config = config("borsa-70", bond, &assigned("role = 'mmx'\nbid_only = true"));
    let script = "10:00 MM> S 132=50 134=25000\n15:00 MM> S 132=50 134=24999";
    assert_eq!(rows(&report(&config, script), "obligations", TIMES), ["300 0 150 60 0 0"]);
}

#[test]
fn a_certificate_has_outer_hours_and_follows_its_underlying() {
    let listed = "symbol,market,class,static_price,tick,underlying_symbol\nA,SEDEX,certificate,10,0.01,U\nU,EXM,share,5,0.01,";
    let config = config("borsa-70", listed, &assigned("role = 'lpu'"));
    // 8% wide and about 3000 EUR: enough before 09:05, and under stress. Its own halt excuses
    // nothing.
    let script = "
        08:00 MM> S 132=9.6 134=300 133=10.4 135=300
        10:00 venue f 55=U 326=2
        10:10 venue f 55=U 326=17
        11:00 venue f 326=2
        11:01 venue f 326=3";
    assert_eq!(rows(&report(&config, script), "obligations", TIMES), ["20 0 490 0 15 0"]);
}

#[test]
fn under_version_25_the_spread_binds_only_while_the_underlying_trades() {
    let listed = "symbol,market,class,static_price,tick,ems,underlying_market\nA,SEDEX,certificate,10,0.01,100,India";
    let config = config("borsa-25", listed, &assigned("role = 'specialist'"));
    let report = report(&config, "08:00 MM> S 132=5 134=100 133=15 135=100");
    assert_eq!(rows(&report, "obligations", "met_s too_wide_s verdict"), ["390 120 no threshold"]);
}

#[test]
fn the_spread_follows_the_days_own_close_and_a_notices_figures_win() {
    let listed = "symbol,market,class,static_price,tick,ems\nA,EEQ,IEQ,100,0.01,1000";
    let config = config(
        "eurotlx-2.2",
        listed,
        &assigned(
            "role = 'market-maker'\nmin_qty = 40\npresence = '90%'\nhours = '10:00 to 11:00'",
        ),
    );
    // At 50 the limit is 5%, not the 3.5% of the file's 100, nor the 7.5% of a later 30.
    let script = "09:00 close 50\n09:00 MM> S 132=49 134=40 133=51 135=40\n10:00 close 30";
    assert_eq!(
        rows(&report(&config, script), "obligations", "max_spread min_size met_s verdict"),
        ["5 40 60 ok"]
    );
}

#[test]
fn a_provider_with_no_assignment_is_followed_in_what_it_quotes() {
    let listed = "symbol,market,class,static_price,tick\nA,EXM,share,10,0.01\nB,EXM,share,10,0.01";
    let script = "08:00 MM> S 132=9 134=900 133=11 135=900\n08:00 TR> S 55=B 132=9 134=900";
    let report = report(&config("borsa-70", listed, ""), script);
    assert_eq!(
        rows(&report, "obligations", "firm symbol role too_wide_s"),
        ["ALPHA A lpu (assumed) 525.5"]
    );
}
