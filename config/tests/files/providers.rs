//! Linkups and obligations under `[[firm]]`.

use crate::support::{ConfigDir, assert_faults};

/// MEMBER1 (line 9) has 50 tps of the linkup DGS, and `tables` start on line 18.
fn config_dir(tables: &str) -> ConfigDir {
    ConfigDir::new()
        .edit("borsa-70", "eurotlx-2.2")
        .instruments(
            "symbol,market,class,static_price,ems,maturity\nBTP,DGS,DIG,100,1000,perpetual\n",
        )
        .append(&format!("linkup = 'dgs'\n[[firm]]\nname = 'ALPHA'\n{tables}"))
}

fn member(comp_id: &str, keys: &str) -> String {
    format!(
        "[[member]]\ncomp_id = '{comp_id}'\nfirm = 'ALPHA'\nfix = '4.4'\nauth = 'none'\nlinkup = 'DGS'\n{keys}"
    )
}

/// 75 tps, on three lines.
const GOVIES: &str = "[[firm.linkup]]\nmarket = 'DGS'\ninstruments = 101";

#[test]
fn members_may_share_all_that_is_granted_and_bought() {
    let config_dir = config_dir(&format!("{GOVIES}\nbought = ['standard', 'advance', 'standard']"));
    let config =
        config_dir.append(&member("M2", "tps = 260")).append(&member("M3", "tps = 15")).load();
    let linkup = &config.settings.firms[0].linkups[0];
    assert_eq!((linkup.grant.tps, linkup.bought, linkup.allowance()), (75, 250, 325));
}

#[test]
fn the_member_that_takes_a_linkup_beyond_its_allowance_is_named() {
    let expected = "M2's 30 tps bring the shares of the linkup \"DGS\" to 80, above its 75 (75 granted, 0 bought)";
    config_dir(GOVIES).append(&member("M2", "tps = 30")).is_refused(&[(21, expected)]);
}

#[test]
fn on_eurotlx_a_share_is_one_of_the_guides_amounts() {
    let config_dir = config_dir(&format!("{GOVIES}\nbought = 'double-advance'"));
    let config_dir =
        config_dir.append(&member("M2", "tps = 45")).append(&member("M3", "tier = 'supervisor'"));
    let amounts = "cannot have 45 tps of the linkup \"DGS\": a share is one of 10, 15, 25, a multiple of 10, a multiple of 25";
    config_dir.is_refused(&[(22, amounts), (29, "M3 is a supervisor")]);
}

#[test]
fn on_idem_the_grant_follows_the_underlyings_and_any_share_will_do() {
    let linkup = "linkup = 'IDEM'\n[[firm]]\nname = 'ALPHA'\n[[firm.linkup]]\nmarket = 'IDEM'\ngroup = 'option'\nunderlyings = 9";
    ConfigDir::new().append(linkup).edit("tier = \"standard\"", "tps = 7").warns(&[]);
    ConfigDir::new()
        .append(linkup)
        .edit("tier = \"standard\"", "tps = 8")
        .is_refused(&[(9, "above its 7")]);
}

#[test]
fn a_faulty_linkup_is_reported_once() {
    for (tables, line, expected) in [
        ("", 9, "MEMBER1 draws on the linkup \"dgs\", which ALPHA does not have"),
        (
            "[[firm.linkup]]\nmarket = 'DCE'\ninstruments = 5",
            19,
            "set `group` to leveraged or unleveraged",
        ),
        (
            "[[firm.linkup]]\nmarket = 'FPR'\ninstruments = 5",
            19,
            "eurotlx-2.2 grants no linkup on FPR",
        ),
        ("[[firm.linkup]]\nmarket = 'DGS'\ninstruments = 0", 20, "0 is not from 1"),
        (&format!("{GOVIES}\ngroup = 'option'"), 19, "remove `group`"),
        (&format!("{GOVIES}\nbought = ['base']"), 21, "standard"),
        (&format!("{GOVIES}\n{GOVIES}\nname = 'again'"), 22, "has this linkup on DGS already"),
    ] {
        config_dir(tables).is_refused(&[(line, expected)]);
    }
}

#[test]
fn an_obligation_that_no_report_can_follow_draws_a_warning() {
    let tables = "[[firm.obligation]]\nrole = 'MMX'\nsymbols = ['BTP', 'GONE']";
    let config_dir = config_dir(&format!("{GOVIES}\n{tables}"));
    let warnings = config_dir.load().obligation_warnings(&config_dir.path("gateway.toml"));
    let roles = "DGS has no role mmx; it has specialist, bid-specialist, market-maker";
    assert_faults(&warnings, &[(22, "\"GONE\" is not in the instrument file"), (22, roles)]);
}

#[test]
fn an_obligations_figures_are_checked() {
    let tables =
        "[[firm.obligation]]\nrole = 'specalist'\nmarket = 'DGS'\npresence = 120\nhours = '9-17'";
    config_dir(&format!("{GOVIES}\n{tables}")).is_refused(&[
        (22, "did you mean \"specialist\"?"),
        (24, "not a percentage above 0 and up to 100"),
        (25, "such as \"09:00 to 17:30\""),
    ]);
}
