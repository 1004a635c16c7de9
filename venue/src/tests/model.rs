//! Random order flow, against a plain model and against a venue that never restarts.

use proptest::{collection::vec, prelude::*, sample::select};

use super::{restarts::venue_with_state_file, *};

/// A request on the order with this number: its type and its fields.
fn request() -> impl Strategy<Value = (&'static str, String)> {
    let types = select(&["D", "D", "D", "G", "F", "S"][..]);
    let ord_types = select(&["2", "2", "2", "1", "3", "4", "K"][..]);
    let extras = select(&["", "", "59=3", "59=4", "111=2", "111=0", "110=3"][..]);
    (types, 0..8, 0..8, 1..3, 1..9, ord_types, 92..109, 98..103, extras).prop_map(
        |(msg_type, id, orig, side, quantity, ord_type, price, stop, extra)| {
            let terms = format!("38={quantity}|40={ord_type}|44={price}|99={stop}|{extra}");
            let sides = format!("132={price}|134={orig}|133={stop}|135={quantity}");
            match msg_type {
                "S" => (msg_type, format!("115=LP{side}|117={id}|55=ACME|{sides}")),
                _ => (msg_type, format!("11={id}|41={orig}|55=ACME|54={side}|{terms}")),
            }
        },
    )
}

/// What a reply says, without the numbers that extra logons shift.
fn without_numbers(reply: &str) -> Vec<(Tag, &str)> {
    pairs(reply).filter(|(tag, _)| !matches!(tag, 9 | 34)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn limit_orders_trade_as_in_a_sorted_list(
        orders in vec((any::<bool>(), 1..9_u64, 98..103_i64), 1..40),
    ) {
        let (mut venue, mut resting) = (TestVenue::new(), Vec::<(usize, bool, u64, i64)>::new());
        for (id, (buys, quantity, price)) in orders.into_iter().enumerate() {
            let (sign, mut leaves) = (if buys { 1 } else { -1 }, quantity);
            let mut expected = vec![ACK.to_owned()];
            resting.sort_by_key(|&(id, .., price)| (price * sign, id));
            for (other, other_buys, other_leaves, at) in &mut resting {
                let traded = leaves.min(*other_leaves);
                if *other_buys != buys && *at * sign <= price * sign && traded > 0 {
                    (leaves, *other_leaves) = (leaves - traded, *other_leaves - traded);
                    expected.push(format!("11={other}|32={traded}|31={at}|151={other_leaves}"));
                    expected.push(format!("11={id}|32={traded}|31={at}|151={leaves}"));
                }
            }
            resting.push((id, buys, leaves, price));
            let place = if buys { TestVenue::buy } else { TestVenue::sell };
            let expected: Vec<_> = expected.iter().map(String::as_str).collect();
            place(&mut venue, &id.to_string(), quantity, &price.to_string()).expect(&expected);
        }
    }

    #[test]
    fn restarts_change_nothing_and_buyers_get_what_sellers_give(
        steps in vec((request(), 0..6), 1..60),
    ) {
        let (mut steady, (mut restarted, _, _folder)) = (TestVenue::new(), venue_with_state_file());
        for ((msg_type, fields), chance) in steps {
            for venue in [&mut steady, &mut restarted] {
                venue.send(msg_type, &fields);
                venue.wait(10);
            }
            if chance == 0 {
                restarted.restart();
            }
        }
        let [steady, restarted] = [&steady, &restarted].map(|venue| &venue.members[0].inbox);
        prop_assert_eq!(steady.len(), restarted.len());
        let mut traded = [0, 0];
        for (reply, twin) in steady.iter().zip(restarted) {
            prop_assert_eq!(without_numbers(reply), without_numbers(twin));
            let quantity = value(reply, 32).map_or(0, |text| text.parse().unwrap());
            traded[usize::from(value(reply, 54) == Some("1"))] += quantity;
        }
        prop_assert_eq!(traded[0], traded[1]);
    }
}
