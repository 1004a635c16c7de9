//! The tags that Varco reads or writes, under the specification's names.

/// A field's number.
pub type Tag = u32;

macro_rules! tags {
    ($($constant:ident = $number:literal $name:literal,)*) => {
        $(#[doc = concat!($name, "(", $number, ").")] pub const $constant: Tag = $number;)*

        /// The name of a tag in this module, or in the dictionaries that Varco publishes.
        pub const fn name(tag: Tag) -> Option<&'static str> {
            match tag {
                $($number => Some($name),)*
                _ => name_of_unread(tag),
            }
        }
    };
}

tags! {
    ACCOUNT = 1 "Account",
    AVG_PX = 6 "AvgPx",
    BEGIN_SEQ_NO = 7 "BeginSeqNo",
    BEGIN_STRING = 8 "BeginString",
    BODY_LENGTH = 9 "BodyLength",
    CHECK_SUM = 10 "CheckSum",
    CL_ORD_ID = 11 "ClOrdID",
    CUM_QTY = 14 "CumQty",
    CURRENCY = 15 "Currency",
    END_SEQ_NO = 16 "EndSeqNo",
    EXEC_ID = 17 "ExecID",
    EXEC_INST = 18 "ExecInst",
    EXEC_REF_ID = 19 "ExecRefID",
    EXEC_TRANS_TYPE = 20 "ExecTransType",
    HANDL_INST = 21 "HandlInst",
    SECURITY_ID_SOURCE = 22 "SecurityIDSource",
    LAST_CAPACITY = 29 "LastCapacity",
    LAST_MKT = 30 "LastMkt",
    LAST_PX = 31 "LastPx",
    LAST_QTY = 32 "LastQty",
    MSG_SEQ_NUM = 34 "MsgSeqNum",
    MSG_TYPE = 35 "MsgType",
    NEW_SEQ_NO = 36 "NewSeqNo",
    ORDER_ID = 37 "OrderID",
    ORDER_QTY = 38 "OrderQty",
    ORD_STATUS = 39 "OrdStatus",
    ORD_TYPE = 40 "OrdType",
    ORIG_CL_ORD_ID = 41 "OrigClOrdID",
    POSS_DUP_FLAG = 43 "PossDupFlag",
    PRICE = 44 "Price",
    REF_SEQ_NUM = 45 "RefSeqNum",
    RULE_80_A = 47 "Rule80A",
    SECURITY_ID = 48 "SecurityID",
    SENDER_COMP_ID = 49 "SenderCompID",
    SENDER_SUB_ID = 50 "SenderSubID",
    SENDING_TIME = 52 "SendingTime",
    SIDE = 54 "Side",
    SYMBOL = 55 "Symbol",
    TARGET_COMP_ID = 56 "TargetCompID",
    TARGET_SUB_ID = 57 "TargetSubID",
    TEXT = 58 "Text",
    TIME_IN_FORCE = 59 "TimeInForce",
    TRANSACT_TIME = 60 "TransactTime",
    VALID_UNTIL_TIME = 62 "ValidUntilTime",
    SETTL_TYPE = 63 "SettlType",
    POSITION_EFFECT = 77 "PositionEffect",
    RAW_DATA_LENGTH = 95 "RawDataLength",
    RAW_DATA = 96 "RawData",
    POSS_RESEND = 97 "PossResend",
    ENCRYPT_METHOD = 98 "EncryptMethod",
    STOP_PX = 99 "StopPx",
    EX_DESTINATION = 100 "ExDestination",
    CXL_REJ_REASON = 102 "CxlRejReason",
    ORD_REJ_REASON = 103 "OrdRejReason",
    HEART_BT_INT = 108 "HeartBtInt",
    CLIENT_ID = 109 "ClientID",
    MIN_QTY = 110 "MinQty",
    MAX_FLOOR = 111 "MaxFloor",
    TEST_REQ_ID = 112 "TestReqID",
    ON_BEHALF_OF_COMP_ID = 115 "OnBehalfOfCompID",
    ON_BEHALF_OF_SUB_ID = 116 "OnBehalfOfSubID",
    QUOTE_ID = 117 "QuoteID",
    ORIG_SENDING_TIME = 122 "OrigSendingTime",
    GAP_FILL_FLAG = 123 "GapFillFlag",
    EXPIRE_TIME = 126 "ExpireTime",
    DELIVER_TO_COMP_ID = 128 "DeliverToCompID",
    DELIVER_TO_SUB_ID = 129 "DeliverToSubID",
    QUOTE_REQ_ID = 131 "QuoteReqID",
    BID_PX = 132 "BidPx",
    OFFER_PX = 133 "OfferPx",
    BID_SIZE = 134 "BidSize",
    OFFER_SIZE = 135 "OfferSize",
    RESET_SEQ_NUM_FLAG = 141 "ResetSeqNumFlag",
    ON_BEHALF_OF_LOCATION_ID = 144 "OnBehalfOfLocationID",
    DELIVER_TO_LOCATION_ID = 145 "DeliverToLocationID",
    NO_RELATED_SYM = 146 "NoRelatedSym",
    EXEC_TYPE = 150 "ExecType",
    LEAVES_QTY = 151 "LeavesQty",
    CASH_ORDER_QTY = 152 "CashOrderQty",
    ORDER_QTY_2 = 192 "OrderQty2",
    SECONDARY_ORDER_ID = 198 "SecondaryOrderID",
    SECURITY_EXCHANGE = 207 "SecurityExchange",
    PEG_OFFSET_VALUE = 211 "PegOffsetValue",
    SPREAD = 218 "Spread",
    YIELD = 236 "Yield",
    MD_REQ_ID = 262 "MDReqID",
    SUBSCRIPTION_REQUEST_TYPE = 263 "SubscriptionRequestType",
    MARKET_DEPTH = 264 "MarketDepth",
    MD_UPDATE_TYPE = 265 "MDUpdateType",
    NO_MD_ENTRY_TYPES = 267 "NoMDEntryTypes",
    NO_MD_ENTRIES = 268 "NoMDEntries",
    MD_ENTRY_TYPE = 269 "MDEntryType",
    MD_ENTRY_PX = 270 "MDEntryPx",
    MD_ENTRY_SIZE = 271 "MDEntrySize",
    MD_UPDATE_ACTION = 279 "MDUpdateAction",
    NO_QUOTE_ENTRIES = 295 "NoQuoteEntries",
    NO_QUOTE_SETS = 296 "NoQuoteSets",
    QUOTE_STATUS = 297 "QuoteStatus",
    QUOTE_CANCEL_TYPE = 298 "QuoteCancelType",
    QUOTE_ENTRY_ID = 299 "QuoteEntryID",
    QUOTE_REJECT_REASON = 300 "QuoteRejectReason",
    QUOTE_SET_ID = 302 "QuoteSetID",
    SECURITY_TRADING_STATUS = 326 "SecurityTradingStatus",
    TRADING_SESSION_ID = 336 "TradingSessionID",
    MESSAGE_ENCODING = 347 "MessageEncoding",
    QUOTE_ENTRY_REJECT_REASON = 368 "QuoteEntryRejectReason",
    REF_TAG_ID = 371 "RefTagID",
    REF_MSG_TYPE = 372 "RefMsgType",
    SESSION_REJECT_REASON = 373 "SessionRejectReason",
    EXEC_RESTATEMENT_REASON = 378 "ExecRestatementReason",
    BUSINESS_REJECT_REF_ID = 379 "BusinessRejectRefID",
    BUSINESS_REJECT_REASON = 380 "BusinessRejectReason",
    NO_TRADING_SESSIONS = 386 "NoTradingSessions",
    DISCRETION_OFFSET_VALUE = 389 "DiscretionOffsetValue",
    PRICE_TYPE = 423 "PriceType",
    EXPIRE_DATE = 432 "ExpireDate",
    CXL_REJ_RESPONSE_TO = 434 "CxlRejResponseTo",
    MULTI_LEG_REPORTING_TYPE = 442 "MultiLegReportingType",
    PARTY_ID_SOURCE = 447 "PartyIDSource",
    PARTY_ID = 448 "PartyID",
    PARTY_ROLE = 452 "PartyRole",
    NO_PARTY_I_DS = 453 "NoPartyIDs",
    NO_SECURITY_ALT_ID = 454 "NoSecurityAltID",
    SECURITY_ALT_ID = 455 "SecurityAltID",
    SECURITY_ALT_ID_SOURCE = 456 "SecurityAltIDSource",
    ORDER_PERCENT = 516 "OrderPercent",
    NESTED_PARTY_ID = 524 "NestedPartyID",
    NESTED_PARTY_ID_SOURCE = 525 "NestedPartyIDSource",
    SECONDARY_CL_ORD_ID = 526 "SecondaryClOrdID",
    ORDER_CAPACITY = 528 "OrderCapacity",
    MASS_CANCEL_REQUEST_TYPE = 530 "MassCancelRequestType",
    MASS_CANCEL_RESPONSE = 531 "MassCancelResponse",
    MASS_CANCEL_REJECT_REASON = 532 "MassCancelRejectReason",
    TOTAL_AFFECTED_ORDERS = 533 "TotalAffectedOrders",
    QUOTE_TYPE = 537 "QuoteType",
    NESTED_PARTY_ROLE = 538 "NestedPartyRole",
    NO_NESTED_PARTY_I_DS = 539 "NoNestedPartyIDs",
    CROSS_ID = 548 "CrossID",
    CROSS_TYPE = 549 "CrossType",
    CROSS_PRIORITIZATION = 550 "CrossPrioritization",
    ORIG_CROSS_ID = 551 "OrigCrossID",
    NO_SIDES = 552 "NoSides",
    USERNAME = 553 "Username",
    PASSWORD = 554 "Password",
    NO_LEGS = 555 "NoLegs",
    LEG_CURRENCY = 556 "LegCurrency",
    LEG_PRICE = 566 "LegPrice",
    ACCOUNT_TYPE = 581 "AccountType",
    CL_ORD_LINK_ID = 583 "ClOrdLinkID",
    MASS_STATUS_REQ_ID = 584 "MassStatusReqID",
    MASS_STATUS_REQ_TYPE = 585 "MassStatusReqType",
    LEG_SYMBOL = 600 "LegSymbol",
    LEG_SECURITY_ID = 602 "LegSecurityID",
    LEG_SECURITY_ID_SOURCE = 603 "LegSecurityIDSource",
    LEG_RATIO_QTY = 623 "LegRatioQty",
    LEG_SIDE = 624 "LegSide",
    PRICE_2 = 640 "Price2",
    QUOTE_REQUEST_REJECT_REASON = 658 "QuoteRequestRejectReason",
    LEG_ORDER_QTY = 685 "LegOrderQty",
    LEG_QTY = 687 "LegQty",
    QUOTE_RESP_ID = 693 "QuoteRespID",
    QUOTE_RESP_TYPE = 694 "QuoteRespType",
    NEXT_EXPECTED_MSG_SEQ_NUM = 789 "NextExpectedMsgSeqNum",
    ORD_STATUS_REQ_ID = 790 "OrdStatusReqID",
    COPY_MSG_INDICATOR = 797 "CopyMsgIndicator",
    LAST_LIQUIDITY_IND = 851 "LastLiquidityInd",
    TRD_MATCH_ID = 880 "TrdMatchID",
    TOT_NUM_REPORTS = 911 "TotNumReports",
    LAST_RPT_REQUESTED = 912 "LastRptRequested",
    NEW_PASSWORD = 925 "NewPassword",
    DISPLAY_METHOD = 1084 "DisplayMethod",
    TRIGGER_PRICE = 1102 "TriggerPrice",
    TRIGGER_NEW_PRICE = 1110 "TriggerNewPrice",
    TRIGGER_NEW_QTY = 1112 "TriggerNewQty",
    APPL_VER_ID = 1128 "ApplVerID",
    DEFAULT_APPL_VER_ID = 1137 "DefaultApplVerID",
    DISPLAY_QTY = 1138 "DisplayQty",
    QUOTE_MSG_ID = 1166 "QuoteMsgID",
    MARKET_SEGMENT_ID = 1300 "MarketSegmentID",
    MARKET_ID = 1301 "MarketID",
    MASS_ACTION_REPORT_ID = 1369 "MassActionReportID",
    ENCRYPTED_PASSWORD = 1402 "EncryptedPassword",
    ENCRYPTED_NEW_PASSWORD = 1404 "EncryptedNewPassword",
    SESSION_STATUS = 1409 "SessionStatus",
    NO_TARGET_PARTY_I_DS = 1461 "NoTargetPartyIDs",
    TARGET_PARTY_ID = 1462 "TargetPartyID",
    TARGET_PARTY_ID_SOURCE = 1463 "TargetPartyIDSource",
    TARGET_PARTY_ROLE = 1464 "TargetPartyRole",
    ORDER_ORIGINATION = 1724 "OrderOrigination",
    PARTY_ROLE_QUALIFIER = 2376 "PartyRoleQualifier",
    NESTED_PARTY_ROLE_QUALIFIER = 2384 "NestedPartyRoleQualifier",
    NO_ORDER_ATTRIBUTES = 2593 "NoOrderAttributes",
    ORDER_ATTRIBUTE_TYPE = 2594 "OrderAttributeType",
    ORDER_ATTRIBUTE_VALUE = 2595 "OrderAttributeValue",
}

/// Tags that need a name and no constant.
#[rustfmt::skip]
const fn name_of_unread(tag: Tag) -> Option<&'static str> {
    Some(match tag {
        64 => "SettlDate", 65 => "SymbolSfx", 75 => "TradeDate", 107 => "SecurityDesc",
        142 => "SenderLocationID", 143 => "TargetLocationID", 159 => "AccruedInterestAmt",
        167 => "SecurityType", 200 => "MaturityMonthYear", 201 => "PutOrCall",
        202 => "StrikePrice", 301 => "QuoteResponseLevel", 303 => "QuoteRequestType",
        304 => "TotNoQuoteEntries", 311 => "UnderlyingSymbol", 354 => "EncodedTextLen",
        355 => "EncodedText", 369 => "LastMsgSeqNumProcessed", 381 => "GrossTradeAmt",
        461 => "CFICode", 523 => "PartySubID", 527 => "SecondaryExecID",
        529 => "OrderRestrictions", 541 => "MaturityDate", 636 => "WorkingIndicator",
        637 => "LegLastPx", 654 => "LegRefID", 802 => "NoPartySubIDs", 803 => "PartySubIDType",
        1167 => "QuoteEntryStatus", 20001 => "AutoExecution", 20002 => "AutoExecutionMinQuotes",
        20003 => "AutoExecutionWaitSeconds",
        _ => return None,
    })
}

/// Whether the tag belongs to the standard header, in any version.
#[rustfmt::skip]
pub const fn is_header(tag: Tag) -> bool {
    matches!(
        tag,
        8 | 9 | 34 | 35 | 43 | 49 | 50 | 52 | 56 | 57 | 90 | 91 | 97 | 115 | 116 | 122 | 128 | 129
            | 142..=145 | 212 | 213 | 347 | 369 | 370 | 627..=630 | 1128 | 1129 | 1156
    )
}

/// Whether the tag belongs to the standard trailer.
pub const fn is_trailer(tag: Tag) -> bool {
    matches!(tag, 10 | 89 | 93)
}

/// Whether the tag belongs to neither the header nor the trailer.
pub const fn is_body(tag: Tag) -> bool {
    !is_header(tag) && !is_trailer(tag)
}

/// Whether the tag carries a password, in any message.
pub const fn is_secret(tag: Tag) -> bool {
    matches!(tag, PASSWORD | NEW_PASSWORD | ENCRYPTED_PASSWORD | ENCRYPTED_NEW_PASSWORD)
}

/// Whether the tag is secret, or is RawData(96), which holds a Logon's password in FIX 4.2.
pub const fn may_be_secret(tag: Tag) -> bool {
    is_secret(tag) || tag == RAW_DATA
}

/// The data field whose length this tag gives. Only such a field may hold the delimiter.
#[rustfmt::skip]
pub const fn data_after(length: Tag) -> Option<Tag> {
    match length {
        93 => Some(89),
        1525 => Some(1527),
        1678 => Some(1697),
        90 | 95 | 212 | 348 | 350 | 352 | 354 | 356 | 358 | 360 | 362 | 364 | 445 | 618 | 621
        | 1184 | 1277 | 1280 | 1282 | 1397 | 1401 | 1403 | 1468 | 1578 | 1620 | 1664 => {
            Some(length + 1)
        }
        _ => None,
    }
}
