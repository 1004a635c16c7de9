//! Words for the values that are codes.

use crate::{Tag, tag};

/// What `value` means in this tag, such as `buy` for Side(54)=1. It knows the common codes of
/// orders, reports and rejects.
pub fn meaning(tag: Tag, value: &[u8]) -> Option<&'static str> {
    let mut entries = codes(tag).split_ascii_whitespace().filter_map(|entry| entry.split_once('='));
    entries.find(|(code, _)| code.as_bytes() == value).map(|(_, meaning)| meaning)
}

fn codes(tag: Tag) -> &'static str {
    match tag {
        tag::EXEC_TYPE | tag::ORD_STATUS => {
            "0=new 1=partly-filled 2=filled 3=done-for-day 4=cancelled 5=replaced 6=pending-cancel
             7=stopped 8=rejected 9=suspended A=pending-new C=expired D=restated E=pending-replace
             F=trade G=trade-correct H=trade-cancel I=order-status L=triggered"
        }
        tag::EXEC_TRANS_TYPE => "0=new 1=cancel 2=correct 3=status",
        tag::SIDE => "1=buy 2=sell 5=sell-short 6=sell-short-exempt",
        tag::ORD_TYPE => "1=market 2=limit 3=stop 4=stop-limit K=market-to-limit P=pegged",
        tag::TIME_IN_FORCE => {
            "0=day 1=good-till-cancel 2=at-the-opening 3=immediate-or-cancel 4=fill-or-kill
             6=good-till-date 7=at-the-close"
        }
        tag::HANDL_INST => "1=automated 2=automated-with-intervention 3=manual",
        tag::SECURITY_ID_SOURCE => "1=cusip 2=sedol 4=isin 5=ric 8=exchange-symbol",
        tag::ORDER_CAPACITY => "A=agency G=proprietary P=principal R=riskless-principal",
        tag::LAST_LIQUIDITY_IND => "1=added-liquidity 2=removed-liquidity 4=auction",
        tag::PARTY_ID_SOURCE => "B=bic C=general-identifier D=proprietary G=mic N=lei P=short-code",
        tag::PARTY_ROLE => {
            "1=executing-firm 3=client 4=clearing-firm 11=order-origination-trader
             12=executing-trader 17=contra-firm 76=desk 122=investment-decision-maker"
        }
        tag::ORD_REJ_REASON => {
            "0=broker-option 1=unknown-symbol 2=exchange-closed 3=order-exceeds-limit
             4=too-late-to-enter 5=unknown-order 6=duplicate-order 8=stale-order
             11=unsupported-order-characteristic 13=incorrect-quantity 15=unknown-account
             16=price-exceeds-band 18=invalid-price-increment 99=other"
        }
        tag::CXL_REJ_REASON => {
            "0=too-late-to-cancel 1=unknown-order 2=broker-option 3=already-pending
             6=duplicate-clordid 8=price-exceeds-band 18=invalid-price-increment 99=other"
        }
        tag::CXL_REJ_RESPONSE_TO => "1=cancel 2=replace",
        tag::BUSINESS_REJECT_REASON => {
            "0=other 1=unknown-id 2=unknown-security 3=unsupported-message-type
             4=application-not-available 5=required-field-missing 6=not-authorized
             7=firm-not-available 8=throttle-limit-exceeded 9=throttle-limit-exceeded-disconnecting"
        }
        tag::SESSION_REJECT_REASON => {
            "0=invalid-tag-number 1=required-tag-missing 2=tag-not-defined-for-message
             3=undefined-tag 4=tag-without-value 5=incorrect-value 6=incorrect-data-format
             9=compid-problem 10=sending-time-accuracy 11=invalid-msgtype 13=tag-repeated
             14=tag-out-of-order 15=group-fields-out-of-order 16=incorrect-group-count
             18=unsupported-version 99=other"
        }
        tag::MASS_CANCEL_REQUEST_TYPE | tag::MASS_CANCEL_RESPONSE => {
            "0=rejected 1=one-security 7=all-orders 8=one-market 9=one-segment"
        }
        tag::QUOTE_STATUS => {
            "0=accepted 1=cancelled-for-symbol 4=cancelled-all 5=rejected 6=removed 7=expired
             9=not-found 10=pending 16=active 17=cancelled"
        }
        _ => "",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_matched_whole() {
        assert_eq!(meaning(tag::ORD_REJ_REASON, b"1"), Some("unknown-symbol"));
        assert_eq!(meaning(tag::ORD_REJ_REASON, b"11"), Some("unsupported-order-characteristic"));
        assert_eq!(meaning(tag::ORD_REJ_REASON, b"111"), None);
        assert_eq!(meaning(tag::PRICE, b"1"), None);
    }
}
