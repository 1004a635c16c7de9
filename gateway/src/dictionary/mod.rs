//! Varco's FIX dialect, written out in QuickFIX's XML format for members to load.

mod fields;
mod messages;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use varco_fix::{Tag, Version, msg_type};

use self::{
    fields::{FIELDS, Field},
    messages::{HEADER, MESSAGES, Part, TRAILER},
};

/// Every message that a member may send or receive in `version`.
pub fn dictionary_xml(version: Version) -> String {
    let root = match version {
        Version::Fix42 => r#"type="FIX" major="4" minor="2" servicepack="0""#,
        Version::Fix44 => r#"type="FIX" major="4" minor="4" servicepack="0""#,
        Version::Fix50Sp2 => r#"type="FIX" major="5" minor="0" servicepack="2""#,
    };
    Xml::new(version).document(root, |_| true)
}

/// The session messages of FIXT.1.1, for engines that want them in a file of their own.
pub fn transport_dictionary_xml() -> String {
    let root = r#"type="FIXT" major="1" minor="1" servicepack="0""#;
    Xml::new(Version::Fix50Sp2).document(root, msg_type::is_session)
}

struct Xml {
    version: Version,
    lines: Vec<String>,
    depth: usize,
    used: BTreeSet<&'static Field>,
}

impl Xml {
    fn new(version: Version) -> Self {
        Self { version, lines: Vec::new(), depth: 0, used: BTreeSet::new() }
    }

    fn document(mut self, root: &str, is_wanted: fn(&[u8]) -> bool) -> String {
        self.element(&format!("fix {root}"), |xml| {
            xml.element("header", |xml| xml.parts(HEADER));
            xml.element("trailer", |xml| xml.parts(TRAILER));
            xml.element("messages", |xml| xml.messages(is_wanted));
            xml.line("<components/>");
            xml.element("fields", |xml| {
                for (tag, name, kind, _) in std::mem::take(&mut xml.used) {
                    xml.line(&format!(r#"<field number="{tag}" name="{name}" type="{kind}"/>"#));
                }
            });
        });
        self.lines.join("\n")
    }

    fn messages(&mut self, is_wanted: fn(&[u8]) -> bool) {
        let version = self.version;
        let in_version = MESSAGES.iter().filter(|message| message.since <= version);
        for message in in_version.filter(|message| is_wanted(message.msg_type.as_bytes())) {
            let code = message.msg_type;
            let name = msg_type::name(code.as_bytes()).unwrap_or(code);
            let category = if msg_type::is_session(code.as_bytes()) { "admin" } else { "app" };
            let opening = format!(r#"message name="{name}" msgtype="{code}" msgcat="{category}""#);
            self.element(&opening, |xml| xml.parts(message.parts));
        }
    }

    fn parts(&mut self, parts: &[Part]) {
        for part in parts {
            match *part {
                Part::Required(tags) => self.fields(tags, 'Y'),
                Part::Optional(tags) => self.fields(tags, 'N'),
                Part::Group(count, entry) => {
                    if let Some(name) = self.use_field(count) {
                        self.element(&format!(r#"group name="{name}" required="N""#), |xml| {
                            xml.parts(entry)
                        });
                    }
                }
            }
        }
    }

    fn fields(&mut self, tags: &[Tag], required: char) {
        for &tag in tags {
            if let Some(name) = self.use_field(tag) {
                self.line(&format!(r#"<field name="{name}" required="{required}"/>"#));
            }
        }
    }

    /// Lists the field under `<fields>` and returns its name, if this version has it.
    fn use_field(&mut self, tag: Tag) -> Option<&'static str> {
        let field @ (_, name, ..) = FIELDS
            .iter()
            .find(|(number, _, _, versions)| *number == tag && versions.contains(&self.version))?;
        self.used.insert(field);
        Some(name)
    }

    fn element(&mut self, opening: &str, content: impl FnOnce(&mut Self)) {
        self.line(&format!("<{opening}>"));
        self.depth += 1;
        content(self);
        self.depth -= 1;
        self.line(&format!("</{}>", opening.split(' ').next().unwrap_or_default()));
    }

    fn line(&mut self, text: &str) {
        self.lines.push(format!("{}{text}", "  ".repeat(self.depth)));
    }
}
