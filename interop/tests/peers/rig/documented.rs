//! The QuickFIX settings that the manual gives to members. The tests run on these.

use varco_fix::Version;

const PAGE: &str = include_str!("../../../../docs/connecting.md");

/// The `ini` code block that has this text.
pub(super) fn block_with(text: &str) -> &'static str {
    let mut blocks = PAGE.split("```ini\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    blocks.find(|block| block.contains(text)).unwrap_or_else(|| panic!("no block has {text}"))
}

/// The `[DEFAULT]` section, with its heading.
pub(super) fn defaults() -> &'static str {
    block_with("[DEFAULT]").split("[SESSION]").next().unwrap()
}

/// The lines of the version's `[SESSION]`.
pub(super) fn session(version: Version) -> &'static str {
    let begin_string = format!("BeginString={}\n", version.begin_string());
    let mut sections = block_with("[DEFAULT]").split("[SESSION]");
    sections.find(|section| section.contains(&begin_string)).unwrap()
}
