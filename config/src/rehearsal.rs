//! The made-up config of the engine that an idle gateway rehearses orders on.

use std::{path::Path, sync::Arc, time::Duration};

use jiff::civil::Date;
use varco_fix::Version;
use varco_validator::{Catalog, Context, Instrument, Price};

use crate::{
    Config, Credential, Durability, Endpoint, Member, OverQuota, Role, Settings, Upstream,
    keys::DEFAULT_EXCESS, load_rulebook,
};

impl Config {
    /// One member, one venue with no address, and one share priced at 100 in ticks of 0.01.
    /// It is for `varco-gateway`, and no part of the stable API.
    #[doc(hidden)]
    pub fn for_rehearsal(member: Version, venue: Version, date: Date) -> Option<Self> {
        let rulebook = load_rulebook("borsa-70", Path::new("")).ok()?;
        let mut catalog = Catalog::new(Arc::new(rulebook), Context::new(date));
        catalog.insert(share()).ok()?;
        let no_address = Endpoint::Addresses(Vec::new());
        let settings = Settings {
            comp_id: "REHEARSAL".to_owned(),
            listen: ([127, 0, 0, 1], 0).into(),
            data_dir: Default::default(),
            trading_date: Some(date),
            busy_poll: false,
            keep_warm: false,
            durability: Durability::Process,
            tls: None,
            admin: None,
            cluster: None,
            schedule: None,
            upstreams: vec![Upstream::new("NO-VENUE", "REHEARSAL", no_address, venue)],
            members: vec![trader(member)],
            firms: Vec::new(),
            excess: DEFAULT_EXCESS,
            stale_after: Duration::from_secs(30),
            max_open_orders: usize::MAX,
            retention: Duration::ZERO,
        };
        Some(Self { settings, catalog, positions: Vec::new(), warnings: Vec::new() })
    }
}

fn share() -> Instrument {
    let mut share = Instrument::default();
    share.symbol = "SHARE".to_owned();
    share.isin = Some("XS0000000009".to_owned());
    share.market = "EXM".to_owned();
    share.class = "share".to_owned();
    share.static_price = Price::parse(b"100").ok();
    share.tick = Price::parse(b"0.01").ok();
    share
}

fn trader(version: Version) -> Member {
    Member {
        comp_id: "NO-MEMBER".to_owned(),
        firm: "NO-FIRM".to_owned(),
        version,
        tps: u32::MAX,
        role: Role::Trader,
        credential: Credential::None,
        allow_from: Vec::new(),
        certificate_name: None,
        reset_on_logon: false,
        cancel_on_disconnect: false,
        cancel_on_logout: false,
        over_quota: OverQuota::Reject,
        exempt_cancels: false,
        send_session_status: false,
        markets: Vec::new(),
        max_qty: None,
        max_value: None,
        dictionary: None,
        linkup: None,
        defaults: Default::default(),
        place: 1,
    }
}
