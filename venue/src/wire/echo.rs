//! What replies repeat from a request.

use varco_fix::{Fault, Message, Version, Writer, msg_type, tag};

use super::{
    NO_SYMBOL,
    read::{self, Fields},
};
use crate::market::{Party, SessionId};

/// MultiLegReportingType(442) for a report on the combination as a whole.
const MULTILEG_SECURITY: u8 = b'3';

/// Whom a reply is for, beyond the session.
#[derive(Clone, Copy)]
pub(super) struct Route<'a> {
    comp_id: Option<&'a [u8]>,
    sub_id: Option<&'a [u8]>,
}

impl<'a> Route<'a> {
    pub(super) fn read(message: &Message<'a>) -> Result<Self, Fault> {
        let comp_id = message.id(tag::ON_BEHALF_OF_COMP_ID)?;
        Ok(Self { comp_id, sub_id: message.id(tag::ON_BEHALF_OF_SUB_ID)? })
    }

    pub(super) fn to(party: &'a Party) -> Self {
        Self { comp_id: Some(&*party.comp_id).filter(|id| !id.is_empty()), sub_id: None }
    }

    pub(super) fn party(self, session: SessionId) -> Party {
        Party { session, comp_id: self.comp_id.unwrap_or_default().into() }
    }

    /// The fields that open an ExecutionReport on either side of a quote or an RFQ.
    pub(super) fn quote_echo(self, account: Option<&[u8]>, symbol: &[u8]) -> Box<[u8]> {
        let mut fields = Vec::with_capacity(64);
        let mut w = Writer::new(&mut fields);
        self.write(&mut w);
        w.optional(tag::ACCOUNT, account).field(tag::SYMBOL, symbol);
        fields.as_slice().into()
    }

    /// These are header fields, so they go first.
    pub(super) fn write(self, w: &mut Writer) {
        w.optional(tag::DELIVER_TO_COMP_ID, self.comp_id);
        w.optional(tag::DELIVER_TO_SUB_ID, self.sub_id);
    }
}

/// The fields that open every ExecutionReport on one order.
#[derive(Clone, Copy)]
pub(super) struct Echo<'a> {
    route: Route<'a>,
    pub(super) side: u8,
    account: Option<&'a [u8]>,
    symbol: Option<&'a [u8]>,
    security_id: Option<(&'a [u8], &'a [u8])>,
    cross_id: Option<&'a [u8]>,
}

impl<'a> Echo<'a> {
    /// `order` is the message itself, or one side of a cross.
    pub(super) fn read(
        message: &Message<'a>,
        order: &impl Fields<'a>,
        version: Version,
    ) -> Result<Self, Fault> {
        // Any other source may not exist in the session's version.
        let source = message.value(tag::SECURITY_ID_SOURCE)?.filter(|s| matches!(s, [b'4' | b'8']));
        let is_cross = message.msg_type() == msg_type::NEW_ORDER_CROSS;
        Ok(Self {
            route: Route::read(message)?,
            side: read::side_code(order, version)?,
            account: order.id(tag::ACCOUNT)?,
            symbol: message.id(tag::SYMBOL)?,
            security_id: message.id(tag::SECURITY_ID)?.zip(source),
            cross_id: is_cross.then(|| message.required_id(tag::CROSS_ID)).transpose()?,
        })
    }

    /// `listed` is the instrument's own symbol, where the request named one that exists.
    pub(super) fn encode(&self, listed: Option<&[u8]>, legs: Option<&[u8]>) -> Box<[u8]> {
        let mut fields = Vec::with_capacity(96);
        let mut w = Writer::new(&mut fields);
        self.route.write(&mut w);
        w.optional(tag::ACCOUNT, self.account).optional(tag::CROSS_ID, self.cross_id);
        w.field(tag::SYMBOL, listed.or(self.symbol).unwrap_or(NO_SYMBOL));
        if let Some((id, source)) = self.security_id {
            w.field(tag::SECURITY_ID, id).field(tag::SECURITY_ID_SOURCE, source);
        }
        w.field(tag::SIDE, self.side);
        if let Some(legs) = legs {
            w.field(tag::MULTI_LEG_REPORTING_TYPE, MULTILEG_SECURITY).raw(legs);
        }
        fields.as_slice().into()
    }
}
