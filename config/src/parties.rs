//! Members and their firms.

mod defaults;
mod provider;

use std::sync::Arc;

use ipnet::IpNet;
use rustls::pki_types::ServerName;
use varco_fix::{Dictionary, Version};
use varco_validator::{Quantity, Value};

pub use self::{
    defaults::{AccountType, Capacity, OrderDefaults, PartyKind, ShortCode},
    provider::{Assignment, Linkup},
};
use crate::Secret;

/// A member's session.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// The member's SenderCompID.
    pub comp_id: String,
    /// The firm that it belongs to.
    pub firm: String,
    /// The session's FIX version.
    pub version: Version,
    /// The most application messages admitted in any one second.
    pub tps: u32,
    /// What the member may do.
    pub role: Role,
    /// What proves the member's identity.
    pub credential: Credential,
    /// The addresses that the member may connect from. Empty allows all.
    pub allow_from: Vec<IpNet>,
    /// The name that the member's client certificate must have.
    pub certificate_name: Option<ServerName<'static>>,
    /// Start sequence numbers from 1 at each logon.
    pub reset_on_logon: bool,
    /// Cancel the member's open orders when its connection is lost.
    pub cancel_on_disconnect: bool,
    /// Cancel the member's open orders when it logs out.
    pub cancel_on_logout: bool,
    /// What becomes of messages over the quota.
    pub over_quota: OverQuota,
    /// Cancels and mass cancels do not count against the quota.
    pub exempt_cancels: bool,
    /// The Logout of a member that stays over its quota carries SessionStatus(1409).
    pub send_session_status: bool,
    /// The markets that it may trade on, as the rulebook spells them. Empty allows all.
    pub markets: Vec<String>,
    /// The largest quantity of one order, where the rulebook allows more.
    pub max_qty: Option<Quantity>,
    /// The largest value of one order, where the rulebook allows more.
    pub max_value: Option<Value>,
    /// A QuickFIX-format dictionary that the member's messages must obey.
    pub dictionary: Option<Arc<Dictionary>>,
    /// The firm's linkup that `tps` is a share of.
    pub linkup: Option<String>,
    /// The parties, capacity and account type of orders that give none.
    pub defaults: OrderDefaults,
    /// Its place among the config's members, from 1.
    pub(crate) place: usize,
}

impl Member {
    /// Whether it names this linkup of its firm.
    pub fn draws_on(&self, linkup: &Linkup) -> bool {
        self.linkup.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(&linkup.name))
    }
}

/// What a member may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Enters, amends and cancels its own orders.
    Trader,
    /// A trader with quoting obligations.
    LiquidityProvider,
    /// Never enters or amends an order.
    Supervisor,
}

/// What proves a member's identity.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Credential {
    /// No password.
    None,
    /// This password.
    Password(Secret),
    /// A password with this argon2 hash, in PHC form.
    Hash(String),
}

/// What becomes of a member's messages that are over its quota.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OverQuota {
    /// They are rejected.
    Reject,
    /// Up to five seconds' quota of them are queued, and the rest are rejected.
    Queue,
}

/// Limits that hold across all of a firm's CompIDs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Firm {
    /// As its members give it.
    pub name: String,
    /// The most application messages admitted in any one second.
    pub tps: Option<u32>,
    /// The most that its open orders may be worth.
    pub max_open_value: Option<Value>,
    /// The most that its open orders and the day's trades may be worth together.
    pub max_day_value: Option<Value>,
    /// The allowances that its members share.
    pub linkups: Vec<Linkup>,
    /// Its roles as a liquidity provider.
    pub assignments: Vec<Assignment>,
}
