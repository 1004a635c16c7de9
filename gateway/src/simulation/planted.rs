//! Faults planted on purpose, to show that each check can fail.

use varco_config::Config;

use super::{run, world::Options};

/// Each fault must be caught within this many seeds.
const SEEDS: u64 = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Plant {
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
    SwallowedReport,
    /// Each trade reaches the gateway one cent off.
    MiscountedTrade,
}

impl Plant {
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
fn assert_caught(plant: Plant, by: &str) {
    let options = Options { plant: Some(plant), ..Options::default() };
    let mut failures = (0..SEEDS).filter_map(|seed| run(seed, options).err());
    assert!(failures.any(|failure| failure.contains(by)), "{plant:?} never failed with {by:?}");
}

#[test]
fn sending_before_journalling_is_caught() {
    assert_caught(Plant::SendBeforeJournalling, "a sequence number was reused");
}

#[test]
fn a_lost_record_is_caught() {
    assert_caught(Plant::LostRecord, "a sequence number was reused");
}

#[test]
fn a_change_that_is_not_journalled_is_caught() {
    assert_caught(Plant::UnjournalledChange, "the ledger recovered");
}

#[test]
fn a_quota_that_starts_afresh_after_a_crash_is_caught() {
    assert_caught(Plant::QuotaForgottenAtRestart, "over its quota");
}

#[test]
fn a_quota_that_is_one_too_high_is_caught() {
    assert_caught(Plant::QuotaOneTooHigh, "over its quota");
}

#[test]
fn limits_that_are_not_enforced_are_caught() {
    assert_caught(Plant::NoMemberLimit, "a forwarded order breaks a rule");
    assert_caught(Plant::NoCreditLimit, "over its credit");
}

#[test]
fn orders_left_open_after_a_disconnect_are_caught() {
    assert_caught(Plant::NoCancelOnDisconnect, "never cancelled");
}

#[test]
fn a_report_to_another_firm_is_caught() {
    assert_caught(Plant::SupervisorInWrongFirm, "a report reached another firm");
}

#[test]
fn a_report_that_goes_missing_is_caught() {
    assert_caught(Plant::SwallowedReport, "never reached");
}

#[test]
fn exposure_that_is_a_cent_off_is_caught() {
    assert_caught(Plant::MiscountedTrade, "differs from the venue's");
}
