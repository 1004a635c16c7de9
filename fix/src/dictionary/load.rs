//! Reads a dictionary from XML.

use std::{collections::HashMap, sync::Arc};

use roxmltree::{Document, Node};

use super::{Dictionary, DictionaryError, FieldRule, Format, Layout};
use crate::{Tag, Version};

/// Far deeper than any standard message; it stops a component that contains itself.
const MAX_DEPTH: usize = 32;

type Result<T> = std::result::Result<T, DictionaryError>;

impl Dictionary {
    /// Reads a dictionary in QuickFIX's XML format.
    pub fn parse(xml: &str) -> Result<Self> {
        let document = Document::parse(xml).map_err(|error| DictionaryError {
            line: error.pos().row,
            message: error.to_string(),
        })?;
        let root = document.root_element();
        if !root.has_tag_name("fix") {
            return Err(error(root, "the root element is not <fix>".to_owned()));
        }
        let mut loader = Loader::default();
        let mut fields = HashMap::new();
        for node in entries(root, "fields") {
            let number = attribute(node, "number")?;
            let tag = number.parse().map_err(|_| error(node, format!("{number:?} is no tag")))?;
            loader.tags.insert(attribute(node, "name")?, tag);
            fields.insert(tag, field_rule(node)?);
        }
        for node in entries(root, "components") {
            loader.components.insert(attribute(node, "name")?, node);
        }
        let mut messages = HashMap::new();
        for node in entries(root, "messages") {
            let layout = loader.layout(node.children(), 0)?;
            messages.insert(attribute(node, "msgtype")?.as_bytes().into(), layout);
        }
        if messages.is_empty() {
            return Err(error(root, "the dictionary has no <message>".to_owned()));
        }
        let header = loader.layout(entries(root, "header"), 0)?;
        let trailer = loader.layout(entries(root, "trailer"), 0)?;
        Ok(Self { version: version(root), fields, header, trailer, messages, transport: None })
    }
}

#[derive(Default)]
struct Loader<'a> {
    tags: HashMap<&'a str, Tag>,
    components: HashMap<&'a str, Node<'a, 'a>>,
    flattened: HashMap<&'a str, Arc<Layout>>,
}

impl<'a> Loader<'a> {
    fn layout(
        &mut self,
        nodes: impl Iterator<Item = Node<'a, 'a>>,
        depth: usize,
    ) -> Result<Layout> {
        let mut layout = Layout::default();
        for node in nodes.filter(Node::is_element) {
            let name = attribute(node, "name")?;
            if depth == MAX_DEPTH {
                return Err(error(node, format!("{name} is nested too deeply, or in itself")));
            }
            let required = matches!(node.attribute("required"), Some("Y" | "y"));
            if node.has_tag_name("component") {
                let component = self.component(node, name, depth)?;
                layout.first = layout.first.or(component.first);
                layout.members.extend(component.members.clone());
                let is_new = |tag: &&Tag| required && !layout.required.contains(tag);
                let added: Vec<_> = component.required.iter().filter(is_new).collect();
                layout.required.extend(added);
                continue;
            }
            let tag = self.tags.get(name).copied();
            let tag =
                tag.ok_or_else(|| error(node, format!("{name} is not among the <fields>")))?;
            let entry_layout = if node.has_tag_name("group") {
                Some(Arc::new(self.layout(node.children(), depth + 1)?))
            } else {
                None
            };
            layout.first.get_or_insert(tag);
            layout.members.insert(tag, entry_layout);
            if required {
                layout.required.push(tag);
            }
        }
        Ok(layout)
    }

    fn component(&mut self, used_at: Node, name: &'a str, depth: usize) -> Result<Arc<Layout>> {
        if let Some(layout) = self.flattened.get(name) {
            return Ok(layout.clone());
        }
        let Some(&node) = self.components.get(name) else {
            return Err(error(used_at, format!("{name} is not among the <components>")));
        };
        let layout = Arc::new(self.layout(node.children(), depth + 1)?);
        self.flattened.insert(name, layout.clone());
        Ok(layout)
    }
}

fn field_rule(node: Node) -> Result<FieldRule> {
    let open_ended = node.attribute("allowOtherValues") == Some("true");
    let values = node.children().filter(|value| value.has_tag_name("value") && !open_ended);
    let values = values.map(|value| Ok(attribute(value, "enum")?.as_bytes().into()));
    let format = Format::named(attribute(node, "type")?);
    Ok(FieldRule { format, values: values.collect::<Result<_>>()? })
}

fn version(root: Node) -> Option<Version> {
    match (root.attribute("major")?, root.attribute("minor")?) {
        ("4", "2") => Some(Version::Fix42),
        ("4", "4") => Some(Version::Fix44),
        ("5", "0") => Some(Version::Fix50Sp2),
        _ => None,
    }
}

fn entries<'a>(root: Node<'a, 'a>, section: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    let sections = root.children().filter(move |node| node.has_tag_name(section));
    sections.flat_map(|section| section.children()).filter(Node::is_element)
}

fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Result<&'a str> {
    let missing = || error(node, format!("<{}> lacks {name}", node.tag_name().name()));
    node.attribute(name).ok_or_else(missing)
}

fn error(node: Node, message: String) -> DictionaryError {
    DictionaryError { line: node.document().text_pos_at(node.range().start).row, message }
}
