use std::{collections::HashSet, fs, path::PathBuf};

use tempfile::TempDir;

use super::*;

pub(super) fn venue_with_state_file() -> (TestVenue, PathBuf, TempDir) {
    let folder = TempDir::new().unwrap();
    let (mut config, path) = (config(), folder.path().join("data/venue.state"));
    config.state_file = Some(path.clone());
    (TestVenue::with(config, Version::Fix44), path, folder)
}

#[test]
fn fills_made_while_a_member_is_away_are_resent_even_after_a_restart() {
    let (mut venue, _, _folder) = venue_with_state_file();
    let other = venue.join("OTHER", Version::Fix50Sp2);
    venue.offer(&["100"]);
    venue.disconnect(0);
    venue.send_as(other, "D", "11=b|55=ACME|54=1|38=4|40=1").expect(&[ACK, FILL]);
    venue.restart();
    venue.members[0].expect(&["43=Y|11=s0|150=F|151=6"]);
    venue.restart();
    venue.send("F", "11=c|41=s0").expect(&["150=4|14=4|6=100"]);
}

#[test]
fn wherever_the_last_write_is_cut_an_order_takes_effect_exactly_once() {
    for cut_bytes in [0, 1, 15, 16, 17, 300, u64::MAX] {
        let (mut venue, path, _folder) = venue_with_state_file();
        venue.offer(&["100"]);
        let before = fs::metadata(&path).unwrap().len();
        venue.members[0].send("D", "11=b|55=ACME|54=1|38=4|40=1", venue.now);
        venue.work();
        let file = fs::File::options().write(true).open(&path).unwrap();
        file.set_len(before.saturating_add(cut_bytes).min(file.metadata().unwrap().len())).unwrap();
        venue.restart();
        venue.members[0].expect(&[ACK, "11=s0|151=6", "11=b|39=2"]);
    }
}

#[test]
fn a_halt_runs_its_course_across_a_restart() {
    let (mut venue, _, _folder) = venue_with_state_file();
    venue.offer(&["106"]);
    venue.buy("b", 10, "106").expect(&[ACK]);
    venue.wait(20);
    venue.restart();
    venue.wait(9).expect(&[]);
    venue.wait(1).expect(&[FILL, FILL]);
}

#[test]
fn a_sequence_reset_keeps_the_orders_and_drops_the_old_messages() {
    let (mut venue, _, _folder) = venue_with_state_file();
    venue.offer(&["100", "101", "102"]);
    venue.disconnect(0);
    let Member { session, store, .. } = &mut venue.members[0];
    session.reset(store);
    venue.connect(0);
    venue.restart();
    assert_eq!(venue.core.peers[0].history.size_bytes(), 0);
    venue.send("F", "11=c|41=s0").expect(&["34=3|150=4"]);
}

#[test]
fn an_order_in_an_instrument_that_is_no_longer_listed_can_be_cancelled() {
    let (mut venue, _, _folder) = venue_with_state_file();
    venue.offer(&["100"]);
    let listed = &venue.config.catalog;
    venue.config.catalog = Catalog::new(listed.rulebook().clone(), listed.context().clone()).into();
    venue.restart();
    venue.buy("b", 1, "100").expect(&["150=8|103=1"]);
    venue.send("F", "11=c|41=s0").expect(&["150=4|55=ACME"]);
}

#[test]
fn ids_do_not_repeat_after_a_restart() {
    let mut seen = HashSet::new();
    let mut trade = |venue: &mut TestVenue| {
        let ack = venue.buy("b", 1, "100").expect(&[ACK]).remove(0);
        assert!(seen.insert(value(&ack, 37).unwrap().to_owned()));
        for reply in venue.sell("s", 1, "100").expect(&[ACK, FILL, FILL]) {
            assert!(seen.insert(value(&reply, 17).unwrap().to_owned()));
        }
    };
    // With a state file, though the clock stands still.
    let (mut venue, _, _folder) = venue_with_state_file();
    trade(&mut venue);
    venue.restart();
    trade(&mut venue);
    // With none, since the clock has moved.
    let mut forgetful = TestVenue::new();
    forgetful.wait(1);
    trade(&mut forgetful);
}

#[test]
fn a_file_that_is_in_use_damaged_or_foreign_is_refused_and_left_alone() {
    let (mut venue, path, _folder) = venue_with_state_file();
    let error = || StateFile::open(&path, &mut Venue::new(&config())).err().unwrap().to_string();
    assert!(error().ends_with("venue.state: another simulator is using it"));
    venue.offer(&["100"]);
    drop(venue);
    let intact = fs::read(&path).unwrap();
    for (at, why) in [(0, "not a simulator's state file"), (36, "at byte 32"), (50, "at byte 32")] {
        let mut damaged = intact.clone();
        damaged[at] ^= 1;
        fs::write(&path, &damaged).unwrap();
        assert!(error().contains(why), "{}", error());
        assert_eq!(fs::read(&path).unwrap(), damaged);
    }
}

#[test]
fn the_history_drops_its_oldest_messages_and_serves_the_rest_whole() {
    use varco_fix::{SeqNum, Store};
    let mut history = crate::history::History::default();
    let message = |number: u64| format!("message {number:03}").into_bytes();
    for number in 4..200 {
        history.keep(SeqNum::new(number), &message(number));
        history.shrink_to(35);
        for wanted in number - 3..=number {
            let mut fetched = Vec::new();
            let found = history.fetch(SeqNum::new(wanted), &mut fetched).then_some(fetched);
            assert_eq!(found, (wanted >= 4 && wanted + 3 > number).then(|| message(wanted)));
        }
    }
}
