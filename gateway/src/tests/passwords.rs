//! A change of password: ours at a venue, and a member's at the gateway.

use super::rig::Rig;

const CHANGING: &str = "password_env = \"OLD\"\nnew_password_env = \"NEW\"";
const CHANGE: &str = "554=OLD-pass-1|925=NEW-pass-1";
const CHANGED: &str = "554=NEW-pass-1|!925";

fn offline(keys: &str) -> Rig {
    Rig::offline(&[("VENUE", keys)], "2026-12-18T09:00:00Z")
}

/// The venue refuses our Logon, which must match `pattern`: by a Logout, or else by hanging up.
#[track_caller]
fn refuse(rig: &mut Rig, pattern: &str, logout: Option<&str>) {
    rig.connect("VENUE");
    rig.expect("VENUE", pattern);
    match logout {
        Some(fields) => rig.send("VENUE", &format!("35=5|34=1|{fields}")),
        None => rig.hang_up("VENUE", false),
    }
}

#[test]
fn a_new_password_is_sent_until_it_is_taken_and_then_used_even_after_a_restart() {
    let mut rig = offline(CHANGING);
    assert!(rig.log_on_with("VENUE", "1409=3").matches(CHANGE));
    rig.hang_up("VENUE", true);
    assert!(rig.log_on("VENUE").matches(CHANGE));
    rig.restart();
    assert!(rig.snapshot().session(rig.id("VENUE")).has_new_password);
    refuse(&mut rig, CHANGED, Some("1409=7"));
    refuse(&mut rig, CHANGED, None);
    assert!(rig.log_on("VENUE").matches(CHANGED));
    let journal = std::fs::read(rig.folder.path().join("data/journal-00000001.log")).unwrap();
    assert!(memchr::memmem::find(&journal, b"-pass-1").is_none());

    rig.configure(&[("VENUE", "password_env = \"NEW\"")]);
    rig.restart();
    assert!(rig.log_on("VENUE").matches(CHANGED));
    rig.configure(&[("VENUE", CHANGING)]);
    rig.restart();
    assert!(rig.log_on("VENUE").matches(CHANGE));
}

#[test]
fn if_the_answer_to_a_change_is_lost_the_new_password_is_tried_too() {
    let mut rig = offline(CHANGING);
    refuse(&mut rig, CHANGE, None);
    refuse(&mut rig, CHANGE, None);
    refuse(&mut rig, CHANGED, Some("58=wrong password"));
    refuse(&mut rig, CHANGE, Some("1409=5"));
    assert!(rig.log_on("VENUE").matches(CHANGED));
}

#[test]
fn fix_42_has_a_username_and_the_password_in_either_tag() {
    let keys = "fix = \"4.2\"\nusername = \"anna\"\npassword_env = \"OLD\"";
    assert!(offline(keys).log_on("VENUE").matches("553=anna|95=10|96=OLD-pass-1|!554"));
    let in_554 = format!("{keys}\npassword_tag = 554");
    assert!(offline(&in_554).log_on("VENUE").matches("553=anna|554=OLD-pass-1|!95|!96"));
}

#[test]
fn a_members_new_password_gets_a_logout_that_says_it_is_unchanged() {
    let mut rig = Rig::new();
    rig.log_out("A1");
    rig.connect("A1");
    rig.send("A1", "35=A|34=1|98=0|108=0|141=Y|925=another");
    rig.expect("A1", "35=5|34=3|58=Logon refused: the password is unchanged*");
    assert!(rig.log_on("A1").matches("34=4"), "nothing was reset");
}
