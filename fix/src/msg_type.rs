//! Values of MsgType(35), under the specification's names.

macro_rules! msg_types {
    ($($constant:ident = $value:literal $name:literal,)*) => {
        $(#[doc = concat!($name, " (", $value, ").")]
        pub const $constant: &[u8] = $value.as_bytes();)*

        /// The specification's name for a type in this module.
        pub fn name(msg_type: &[u8]) -> Option<&'static str> {
            match msg_type {
                $($constant => Some($name),)*
                _ => None,
            }
        }
    };
}

msg_types! {
    HEARTBEAT = "0" "Heartbeat",
    TEST_REQUEST = "1" "TestRequest",
    RESEND_REQUEST = "2" "ResendRequest",
    REJECT = "3" "Reject",
    SEQUENCE_RESET = "4" "SequenceReset",
    LOGOUT = "5" "Logout",
    EXECUTION_REPORT = "8" "ExecutionReport",
    ORDER_CANCEL_REJECT = "9" "OrderCancelReject",
    LOGON = "A" "Logon",
    NEW_ORDER_SINGLE = "D" "NewOrderSingle",
    ORDER_CANCEL_REQUEST = "F" "OrderCancelRequest",
    ORDER_CANCEL_REPLACE_REQUEST = "G" "OrderCancelReplaceRequest",
    ORDER_STATUS_REQUEST = "H" "OrderStatusRequest",
    ORDER_MASS_STATUS_REQUEST = "AF" "OrderMassStatusRequest",
    BUSINESS_MESSAGE_REJECT = "j" "BusinessMessageReject",
    ORDER_MASS_CANCEL_REQUEST = "q" "OrderMassCancelRequest",
    ORDER_MASS_CANCEL_REPORT = "r" "OrderMassCancelReport",
    NEW_ORDER_CROSS = "s" "NewOrderCross",
    NEW_ORDER_MULTILEG = "AB" "NewOrderMultileg",
    QUOTE = "S" "Quote",
    MASS_QUOTE = "i" "MassQuote",
    QUOTE_CANCEL = "Z" "QuoteCancel",
    QUOTE_STATUS_REPORT = "AI" "QuoteStatusReport",
    MASS_QUOTE_ACKNOWLEDGEMENT = "b" "MassQuoteAcknowledgement",
    QUOTE_REQUEST = "R" "QuoteRequest",
    QUOTE_REQUEST_REJECT = "AG" "QuoteRequestReject",
    QUOTE_RESPONSE = "AJ" "QuoteResponse",
    MARKET_DATA_REQUEST = "V" "MarketDataRequest",
    MARKET_DATA_SNAPSHOT_FULL_REFRESH = "W" "MarketDataSnapshotFullRefresh",
    MARKET_DATA_INCREMENTAL_REFRESH = "X" "MarketDataIncrementalRefresh",
    MARKET_DATA_REQUEST_REJECT = "Y" "MarketDataRequestReject",
    SECURITY_STATUS = "f" "SecurityStatus",
}

/// Whether the type belongs to the session layer.
pub const fn is_session(msg_type: &[u8]) -> bool {
    matches!(msg_type, [b'0'..=b'5' | b'A'])
}
