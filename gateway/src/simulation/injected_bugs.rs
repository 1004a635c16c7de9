//! Bugs injected on purpose, to show that each check can fail.

use varco_config::Config;

use super::{run, world::Options};

/// Each bug must be caught within this many seeds.
const SEEDS: u64 = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum InjectedBug {
    SendBeforeJournalling,
    /// The last records before a crash vanish, though their messages were sent.
    LostRecord,
    /// The engine releases a kill switch, and the record is dropped.
    UnjournalledChange,
    QuotaForgottenAtRestart,
    QuotaOneTooHigh,
    NoMemberLimit,
    NoCreditLimit,
    NoCancelOnDisconnect,
    SupervisorInWrongFirm,
    DroppedReport,
    /// Each trade reaches the gateway one cent off.
    MiscountedTrade,
}

impl InjectedBug {
    /// Makes the gateway's config differ from the one that the checks go by.
    pub(super) fn misconfigure(self, config: &mut Config) {
        for member in &mut config.settings.members {
            match self {
                Self::QuotaOneTooHigh => member.tps += 1,
                Self::NoMemberLimit => member.max_qty = None,
                Self::NoCancelOnDisconnect => member.cancel_on_disconnect = false,
                Self::SupervisorInWrongFirm if member.comp_id == "BDESK" => {
                    member.firm = "A".into()
                }
                _ => {}
            }
        }
        if self == Self::NoCreditLimit {
            config.settings.firms.iter_mut().for_each(|firm| firm.max_open_value = None);
        }
    }
}

#[track_caller]
fn assert_caught(bug: InjectedBug, by: &str) {
    let options = Options { bug: Some(bug), ..Options::default() };
    let mut failures = (0..SEEDS).filter_map(|seed| run(seed, options).err());
    assert!(failures.any(|failure| failure.contains(by)), "{bug:?} never failed with {by:?}");
}

#[test]
fn sending_before_journalling_is_caught() {
    assert_caught(InjectedBug::SendBeforeJournalling, "a sequence number was reused");
}

#[test]
fn a_lost_record_is_caught() {
    assert_caught(InjectedBug::LostRecord, "a sequence number was reused");
}

#[test]
fn a_change_that_is_not_journalled_is_caught() {
    assert_caught(InjectedBug::UnjournalledChange, "the ledger recovered");
}

#[test]
fn a_quota_that_starts_afresh_after_a_crash_is_caught() {
    assert_caught(InjectedBug::QuotaForgottenAtRestart, "over its quota");
}

#[test]
fn a_quota_that_is_one_too_high_is_caught() {
    assert_caught(InjectedBug::QuotaOneTooHigh, "over its quota");
}

#[test]
fn limits_that_are_not_enforced_are_caught() {
    assert_caught(InjectedBug::NoMemberLimit, "a forwarded order breaks a rule");
    assert_caught(InjectedBug::NoCreditLimit, "over its credit");
}

#[test]
fn orders_left_open_after_a_disconnect_are_caught() {
    assert_caught(InjectedBug::NoCancelOnDisconnect, "never cancelled");
}

#[test]
fn a_report_to_another_firm_is_caught() {
    assert_caught(InjectedBug::SupervisorInWrongFirm, "a report reached another firm");
}

#[test]
fn a_report_that_goes_missing_is_caught() {
    assert_caught(InjectedBug::DroppedReport, "never reached");
}

#[test]
fn exposure_that_is_a_cent_off_is_caught() {
    assert_caught(InjectedBug::MiscountedTrade, "differs from the venue's");
}
