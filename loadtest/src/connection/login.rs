//! Who logs on, and what its Logon says.

use std::time::Duration;

use varco_fix::{SessionConfig, Tag, tag};

use super::{FieldError, SequenceNumbers, TagValue};

const MAX_HEARTBEAT_SECONDS: u64 = 86_400;

/// A member's credentials. It has no `Debug`, since it may hold a password.
#[derive(Clone)]
pub struct Login {
    pub(crate) comp_id: String,
    /// Its password.
    pub password: Option<String>,
    /// Password(554) or RawData(96). If not given, it is RawData on FIX 4.2 alone.
    pub password_tag: Option<Tag>,
    /// Whether the first Logon asks for sequence numbers from 1; true by default.
    pub resets: bool,
    /// Where the numbers stand, for a Logon that does not reset them.
    pub sequence_numbers: SequenceNumbers,
    username: Option<String>,
    heartbeat: Option<Duration>,
    sends_next_expected: bool,
    header_fields: Vec<(Tag, String)>,
    logon_fields: Vec<(Tag, String)>,
}

impl Login {
    /// The member with this SenderCompID.
    pub fn new(comp_id: &str, password: Option<&str>) -> Self {
        Self {
            comp_id: comp_id.to_owned(),
            password: password.map(str::to_owned),
            password_tag: None,
            resets: true,
            sequence_numbers: SequenceNumbers::default(),
            username: None,
            heartbeat: None,
            sends_next_expected: false,
            header_fields: Vec::new(),
            logon_fields: Vec::new(),
        }
    }

    /// Adds a field to the Logon. A header field, such as SenderSubID(50), goes in every message.
    pub fn add_field(&mut self, field: TagValue) -> Result<(), FieldError> {
        if field.is_set_by_session() {
            return Err(FieldError::about(field.tag, "is written by the session"));
        }
        let TagValue { tag, value } = field;
        match (tag, value.as_str()) {
            (tag::USERNAME, _) => self.username = Some(value),
            (tag::PASSWORD | tag::RAW_DATA, _) => {
                (self.password, self.password_tag) = (Some(value), Some(tag));
            }
            (tag::HEART_BT_INT, _) => {
                let seconds = value.parse().ok().filter(|&n| n <= MAX_HEARTBEAT_SECONDS);
                let fault = || FieldError::about(tag, "must be whole seconds, up to 86400");
                self.heartbeat = Some(Duration::from_secs(seconds.ok_or_else(fault)?));
            }
            (tag::RESET_SEQ_NUM_FLAG, "Y" | "N") => self.resets = value == "Y",
            (tag::NEXT_EXPECTED_MSG_SEQ_NUM, _) => self.sends_next_expected = true,
            // The session writes these itself.
            (tag::RAW_DATA_LENGTH, _)
            | (tag::ENCRYPT_METHOD, "0")
            | (tag::DEFAULT_APPL_VER_ID, "9") => {}
            (tag::RESET_SEQ_NUM_FLAG | tag::ENCRYPT_METHOD | tag::DEFAULT_APPL_VER_ID, _) => {
                return Err(FieldError::about(tag, &format!("cannot be {value}")));
            }
            _ if tag::is_header(tag) => {
                self.header_fields.retain(|(earlier, _)| *earlier != tag);
                self.header_fields.push((tag, value));
            }
            _ => self.logon_fields.push((tag, value)),
        }
        Ok(())
    }

    /// Whether every message of its session has this tag.
    pub fn has_header_field(&self, tag: Tag) -> bool {
        self.header_fields.iter().any(|(given, _)| *given == tag)
    }

    pub(super) fn configure(&self, config: &mut SessionConfig) {
        config.username.clone_from(&self.username);
        config.password.clone_from(&self.password);
        config.password_tag = self.password_tag;
        config.heartbeat = self.heartbeat.unwrap_or(config.heartbeat);
        config.sends_next_expected = self.sends_next_expected;
        config.logon_fields.clone_from(&self.logon_fields);
        for (tag, value) in self.header_fields.iter().cloned() {
            match tag {
                tag::SENDER_SUB_ID => config.sender_sub_id = Some(value),
                tag::TARGET_SUB_ID => config.target_sub_id = Some(value),
                _ => config.header_fields.push((tag, value)),
            }
        }
    }
}
