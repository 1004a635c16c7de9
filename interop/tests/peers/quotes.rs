//! Quotes and requests for quote, between every pair of versions.

use varco_fix::Version::{Fix42, Fix44, Fix50Sp2};

use crate::rig::{Fields, Peer, Rig, Setup};

const PROVIDERS: Setup =
    Setup { member_keys: "tps = 1000\nrole = 'liquidity-provider'", ..Setup::EVERY_VENUE };
const SIDES: &str = "132=99|133=101|134=100|135=100";

/// FIX 4.2 has no QuoteStatusReport.
fn status_type(peer: &Peer) -> &'static str {
    peer.pick(["b", "AI", "AI"])
}

fn report_status(venue: &mut Peer, request: &Fields, status: u32) {
    let named = request.echo(venue.pick([&[117][..], &[117, 55], &[117, 55]]));
    venue.send(status_type(venue), &format!("{named}297={status}"));
}

#[test]
fn a_quote_is_refused_or_placed_and_then_trades_and_is_cancelled() {
    PROVIDERS.run(|Rig { venue, members, .. }| {
        for member in members {
            let status = format!("35={}", status_type(member));
            member.send("S", "117=WIDE|55=ALFA|132=99|133=151|134=100|135=100");
            member.expect(&format!("{status}|117=WIDE|297=5|58=PRICE_COLLAR:*"));

            member.send("S", &format!("117=Q|55=ALFA|{SIDES}"));
            let quote = venue.expect(&format!("35=S|55=ALFA|{SIDES}"));
            report_status(venue, &quote, 0);
            member.expect(&format!("{status}|117=Q|297=0"));
            venue.fill(&Fields::new(&format!("11={}|55=ALFA|54=1|38=100", &quote[117])));
            member.expect("35=8|11=Q|32=100");

            member.send("Z", "117=PULL|298=1|295=1|55=ALFA");
            let cancel = venue.expect("35=Z|298=1|55=ALFA");
            report_status(venue, &cancel, 1);
            member.expect(&format!("{status}|117=PULL|297=1"));
        }
    });
}

#[test]
fn a_mass_quote_goes_on_without_its_refused_entry() {
    PROVIDERS.run(|Rig { venue, members, .. }| {
        for member in members {
            let entries = format!("295=2|299=GOOD|55=ALFA|{SIDES}|299=BAD|55=OMEGA|{SIDES}");
            member.send("i", &format!("117=M|296=1|302=SET|311=ALFA|304=2|{entries}"));
            member.expect("35=b|117=M|297=0|295=1|299=BAD|368=1");
            let rest = venue.expect("35=i|304=1|295=1|299=GOOD|55=ALFA");
            venue.send("b", &format!("{}297=0", rest.echo(&[117])));
            member.expect("35=b|117=M|297=0|296=");
        }
    });
}

#[test]
fn a_member_responds_to_an_rfq_and_makes_one_of_its_own() {
    const RFQ: &str = "146=1|55=BOND|54=1|38=1000000";
    Setup { venues: &[Fix44, Fix50Sp2], ..PROVIDERS }.run(|Rig { venue, members, .. }| {
        for member in members {
            member.send("R", "131=BAD|146=1|55=OMEGA|54=1|38=1000000");
            let reject = member.pick(["35=b|297=5", "35=AG|658=1", "35=AG|658=1"]);
            member.expect(&format!("{reject}|131=BAD|58=UNKNOWN_INSTRUMENT:*"));

            // As a responder.
            let (to, offer) = (format!("128={}", member.comp_id), "55=BOND|133=100.1|135=1000000");
            venue.send("R", &format!("{to}|131=THEIRS|{RFQ}|44=101"));
            member.expect(&format!("35=R|131=THEIRS|{RFQ}"));
            member.send("S", &format!("131=THEIRS|117=RESPONSE|{offer}"));
            let response = venue.expect(&format!("35=S|131=THEIRS|{offer}"));
            venue.send("AI", &format!("{to}|{}297=7", response.echo(&[131, 117, 55])));
            member.expect(&format!("35={}|117=RESPONSE|297=*", status_type(member)));

            // As the requester.
            member.send("R", &format!("131=OURS|{RFQ}"));
            let request = venue.expect(&format!("35=R|{RFQ}"));
            venue.send("S", &format!("{to}|{}117=BEST|{offer}", request.echo(&[131])));
            member.expect(&format!("35=S|131=OURS|117=BEST|{offer}"));
            if member.version > Fix42 {
                member.send("AJ", "693=LIFT|117=BEST|694=1|55=BOND|54=1|38=1000000|44=100.1");
                let lift = venue.expect("35=AJ|117=BEST|694=1");
                venue.send("AI", &format!("{}297=5", lift.echo(&[693, 117, 55])));
                member.expect("35=AI|693=LIFT|297=5");
            }
        }
    });
}
