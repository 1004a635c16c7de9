//! Reads the Parties of a member's request, for a venue that gives each role a place of its own.

use varco_config::{OrderDefaults, PartyKind, ShortCode};
use varco_fix::{Field, Message, Printable, RejectReason, Tag, tag};

use super::read::parse_number;
use crate::engine::{
    ledger::Parties,
    refusal::{Refusal, refuse},
};

/// Values of PartyRole(452).
pub(super) mod role {
    pub(in super::super) const CLIENT: u32 = 3;
    pub(in super::super) const CLEARING_FIRM: u32 = 4;
    pub(in super::super) const EXECUTION_DECISION: u32 = 12;
    pub(in super::super) const NON_EXECUTING_BROKER: u32 = 26;
    pub(in super::super) const TRADER_GROUP: u32 = 76;
    pub(in super::super) const TRADER: u32 = 100;
    pub(in super::super) const INVESTMENT_DECISION: u32 = 122;
}

/// Values of PartyIDSource(447).
pub(super) const BY_NAME: u8 = b'D';
pub(super) const BY_SHORT_CODE: u8 = b'P';

pub(super) const TAGS: [Tag; 6] = [
    tag::NO_PARTY_I_DS,
    tag::PARTY_ID,
    tag::PARTY_ID_SOURCE,
    tag::PARTY_ROLE,
    tag::PARTY_ROLE_QUALIFIER,
    tag::CLIENT_ID,
];

/// One entry of the group.
#[derive(Clone, Copy, Default)]
struct Party<'a> {
    id: &'a [u8],
    role: Option<&'a [u8]>,
    qualifier: Option<&'a [u8]>,
}

pub(super) fn of_defaults(defaults: &OrderDefaults) -> Parties<'_> {
    Parties {
        trader_group: defaults.trader_group.as_deref().map(str::as_bytes),
        client: defaults.client,
        investment_decision: defaults.investment_decision,
        execution_decision: defaults.execution_decision,
        ..Parties::default()
    }
}

/// The request's parties, and those of `base` in the roles that it leaves out.
pub(super) fn read<'a>(request: &Message<'a>, base: Parties<'a>) -> Result<Parties<'a>, Refusal> {
    let mut parties = base;
    // FIX 4.2 has no Parties.
    if let Some(id) = request.optional(tag::CLIENT_ID)? {
        parties.client =
            Some(Party { id, ..Party::default() }.short_code(role::CLIENT, base.client)?);
    }
    let (mut roles_seen, mut count) = (0_u128, 0);
    for party in entries(request) {
        let role = party.role()?;
        match role {
            role::TRADER_GROUP => parties.trader_group = Some(party.name()?),
            role::TRADER => parties.trader = Some(party.name()?),
            role::CLEARING_FIRM => parties.clearing_firm = Some(party.name()?),
            role::CLIENT => parties.client = Some(party.short_code(role, base.client)?),
            role::INVESTMENT_DECISION => {
                parties.investment_decision =
                    Some(party.short_code(role, base.investment_decision)?);
            }
            role::EXECUTION_DECISION => {
                parties.execution_decision = Some(party.short_code(role, base.execution_decision)?);
            }
            role::NON_EXECUTING_BROKER => {
                parties.non_executing_broker = Some(party.short_code(role, None)?);
            }
            _ => refuse!(Unsupported, "the venue has no PartyRole(452) {role}"),
        }
        if roles_seen & 1 << role != 0 {
            refuse!(Unsupported, "the venue takes one party with PartyRole(452) {role}");
        }
        roles_seen |= 1 << role;
        count += 1;
    }
    let has_group = request.has_any(&[tag::NO_PARTY_I_DS, tag::PARTY_ID, tag::PARTY_ROLE]);
    if has_group && request.number(tag::NO_PARTY_I_DS)? != count {
        let fault = RejectReason::ValueIsIncorrect.at(tag::NO_PARTY_I_DS);
        return Err(fault.because("it is not the number of PartyID(448) fields").into());
    }
    Ok(parties)
}

pub(super) fn trader_group_in<'a>(report: &Message<'a>) -> Option<&'a [u8]> {
    entries(report).find(|party| party.role().ok() == Some(role::TRADER_GROUP))?.name().ok()
}

fn entries<'a>(message: &Message<'a>) -> impl Iterator<Item = Party<'a>> + use<'a> {
    let mut fields = message.fields().peekable();
    std::iter::from_fn(move || {
        let id = fields.find(|field| field.tag == tag::PARTY_ID)?.value;
        let mut party = Party { id, ..Party::default() };
        while let Some(Field { tag, value }) = fields.next_if(|field| field.tag != tag::PARTY_ID) {
            match tag {
                tag::PARTY_ROLE => party.role = Some(value),
                tag::PARTY_ROLE_QUALIFIER => party.qualifier = Some(value),
                _ => {}
            }
        }
        Some(party)
    })
}

impl<'a> Party<'a> {
    fn role(self) -> Result<u32, Refusal> {
        let role = self.role.ok_or(RejectReason::RequiredTagMissing.at(tag::PARTY_ROLE))?;
        Ok(parse_number(role).ok_or(RejectReason::IncorrectDataFormat.at(tag::PARTY_ROLE))?)
    }

    fn name(self) -> Result<&'a [u8], Refusal> {
        let most = OrderDefaults::MAX_TRADER_GROUP_BYTES;
        if self.id.len() > most {
            let id = Printable(&self.id[..most]);
            refuse!(
                Unsupported,
                "PartyID(448) {id}... is longer than the venue's {most} characters"
            );
        }
        Ok(self.id)
    }

    /// Before FIX 5.0 SP2 a party cannot say what kind it is, so it is of the kind of `base`.
    fn short_code(self, role: u32, base: Option<ShortCode>) -> Result<ShortCode, Refusal> {
        let is_allowed = |&code: &u32| match code {
            ShortCode::NONE => role != role::EXECUTION_DECISION,
            ShortCode::AGGREGATED | ShortCode::PENDING_ALLOCATION => role == role::CLIENT,
            ShortCode::THE_CLIENT => role == role::EXECUTION_DECISION,
            _ => true,
        };
        let Some(code) = parse_number(self.id).filter(is_allowed) else {
            let name = if self.role.is_some() { "PartyID(448)" } else { "ClientID(109)" };
            refuse!(
                Unsupported,
                "{name} is no MiFID short code for role {role}: {}",
                Printable(self.id)
            );
        };
        let is_decider = matches!(role, role::INVESTMENT_DECISION | role::EXECUTION_DECISION);
        let usual = if is_decider { PartyKind::Person } else { PartyKind::Entity };
        let kind = match self.qualifier {
            None => base.map_or(usual, |base| base.kind),
            Some(b"22") if is_decider => PartyKind::Algorithm,
            Some(b"23") if !is_decider => PartyKind::Entity,
            Some(b"24") => PartyKind::Person,
            Some(other) => refuse!(
                Unsupported,
                "role {role} cannot have PartyRoleQualifier(2376) {}",
                Printable(other)
            ),
        };
        // A reserved value stands for nobody, so a replace that restates it changes nothing.
        let same_reserved = base.filter(|base| base.is_reserved() && base.code == code);
        Ok(same_reserved.unwrap_or(ShortCode { code, kind }))
    }
}
