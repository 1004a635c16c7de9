//! Validates a message against a dictionary.

use std::iter::Peekable;

use super::{Dictionary, Format, Layout};
use crate::{Fault, Field, Message, RejectReason, Tag, message::parse_unsigned, msg_type, tag};

impl Dictionary {
    /// Finds the first fault in `message`: in its order, its fields, or its repeating groups.
    pub fn validate(&self, message: &Message) -> Result<(), Fault> {
        let transport = self.transport.as_deref().unwrap_or(self);
        let is_session = msg_type::is_session(message.msg_type());
        let application = if is_session { transport } else { self };
        let has_transport = transport.header.first.is_some();
        let Some(body) = application.messages.get(message.msg_type()) else {
            let unchecked = is_session && !has_transport;
            return if unchecked { Ok(()) } else { Err(RejectReason::InvalidMsgType.into()) };
        };
        transport.check_order(message)?;
        let part =
            |part| message.fields().filter(move |field| transport.part_of(field.tag) == part);
        if has_transport {
            transport.check_part(part(Part::Header), &transport.header, message)?;
            transport.check_part(part(Part::Trailer), &transport.trailer, message)?;
        }
        application.check_part(part(Part::Body), body, message)
    }

    fn part_of(&self, tag: Tag) -> Part {
        if tag::is_header(tag) || self.header.members.contains_key(&tag) {
            Part::Header
        } else if tag::is_trailer(tag) || self.trailer.members.contains_key(&tag) {
            Part::Trailer
        } else {
            Part::Body
        }
    }

    fn check_order(&self, message: &Message) -> Result<(), Fault> {
        let mut reached = Part::Header;
        for Field { tag, .. } in message.fields() {
            let part = self.part_of(tag);
            if part < reached {
                return Err(RejectReason::TagSpecifiedOutOfRequiredOrder.at(tag));
            }
            reached = part;
        }
        Ok(())
    }

    fn check_part<'a>(
        &self,
        fields: impl Iterator<Item = Field<'a>>,
        layout: &Layout,
        message: &Message,
    ) -> Result<(), Fault> {
        let (mut fields, mut repeated) = (fields.peekable(), Vec::new());
        while let Some(field) = fields.next() {
            self.check_value(field)?;
            let Some(member) = layout.members.get(&field.tag) else {
                return Err(RejectReason::TagNotDefinedForThisMessageType.at(field.tag));
            };
            // The other appearance may lie in a group, where it is allowed.
            if message.optional(field.tag).is_err() {
                if repeated.contains(&field.tag) {
                    return Err(RejectReason::TagAppearsMoreThanOnce.at(field.tag));
                }
                repeated.push(field.tag);
            }
            if let Some(entry) = member {
                self.check_group(field, entry, &mut fields)?;
            }
        }
        layout.check_required(|tag| tag == tag::CHECK_SUM || message.get(tag).is_some())
    }

    fn check_group<'a>(
        &self,
        count: Field,
        layout: &Layout,
        fields: &mut Peekable<impl Iterator<Item = Field<'a>>>,
    ) -> Result<(), Fault> {
        let (mut entries, mut seen) = (0, Vec::new());
        while let Some(field) = fields.next_if(|field| layout.members.contains_key(&field.tag)) {
            if Some(field.tag) == layout.first {
                if entries > 0 {
                    layout.check_required(|tag| seen.contains(&tag))?;
                }
                entries += 1;
                seen.clear();
            } else if entries == 0 || seen.contains(&field.tag) {
                return Err(RejectReason::RepeatingGroupFieldsOutOfOrder.at(field.tag));
            }
            seen.push(field.tag);
            self.check_value(field)?;
            if let Some(Some(nested)) = layout.members.get(&field.tag) {
                self.check_group(field, nested, fields)?;
            }
        }
        if parse_unsigned(count.value) != Some(entries) {
            return Err(RejectReason::IncorrectNumInGroupCount.at(count.tag));
        }
        layout.check_required(|tag| entries == 0 || seen.contains(&tag))
    }

    fn check_value(&self, Field { tag, value }: Field) -> Result<(), Fault> {
        let rule = self.fields.get(&tag).ok_or(RejectReason::InvalidTagNumber.at(tag))?;
        if !rule.format.allows(value) {
            return Err(RejectReason::IncorrectDataFormat.at(tag));
        }
        let mut items = value.split(|&byte| byte == b' ' && rule.format == Format::List);
        // The <messages> section is what says which types exist.
        let allows_any_value = rule.values.is_empty() || tag == tag::MSG_TYPE;
        if allows_any_value || items.all(|item| rule.values.contains(item)) {
            Ok(())
        } else {
            Err(RejectReason::ValueIsIncorrect.at(tag))
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Header,
    Body,
    Trailer,
}

impl Layout {
    fn check_required(&self, present: impl Fn(Tag) -> bool) -> Result<(), Fault> {
        let missing = self.required.iter().find(|&&tag| !present(tag));
        missing.map_or(Ok(()), |&tag| Err(RejectReason::RequiredTagMissing.at(tag)))
    }
}
