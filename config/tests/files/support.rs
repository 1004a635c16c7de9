use std::{fs, path::PathBuf};

use tempfile::TempDir;
use varco_config::{Config, Fault};
use varco_validator::Instrument;

/// Lines 1 to 4.
pub const TOP: &str = r#"comp_id = "GATEWAY"
listen = "127.0.0.1:9880"
rulebook = "borsa-70"
instruments = "instruments.csv"
"#;

/// Lines 5 to 8 after [`TOP`].
pub const UPSTREAM: &str = r#"[[upstream]]
comp_id = "VENUE"
address = "127.0.0.1:9890"
fix = "4.4"
"#;

/// Lines 9 to 14 after [`UPSTREAM`].
pub const MEMBER: &str = r#"[[member]]
comp_id = "MEMBER1"
firm = "ALPHA"
fix = "4.4"
tier = "standard"
password_env = "MEMBER1_PASSWORD"
"#;

pub const PASSWORD: &str = "correct horse";

/// A folder with a valid config and instrument file, for a test to change.
pub struct ConfigDir(TempDir);

impl ConfigDir {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
            .file("gateway.toml", [TOP, UPSTREAM, MEMBER].concat())
            .instruments("symbol,market,class,static_price,tick\nALFA,EXM,share,10,0.01\n")
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn instruments(self, content: impl AsRef<[u8]>) -> Self {
        self.file("instruments.csv", content)
    }

    pub fn config_text(&self) -> String {
        fs::read_to_string(self.path("gateway.toml")).unwrap()
    }

    /// Replaces the first `old` in the config.
    pub fn edit(self, old: &str, new: &str) -> Self {
        let text = self.config_text();
        assert!(text.contains(old), "the config has no {old}");
        self.file("gateway.toml", text.replacen(old, new, 1))
    }

    /// Adds top-level keys, from line 5.
    pub fn top(self, lines: &str) -> Self {
        self.edit(TOP, &format!("{TOP}{lines}\n"))
    }

    /// Adds keys to the first upstream, from line 9.
    pub fn upstream(self, lines: &str) -> Self {
        self.edit(UPSTREAM, &format!("{UPSTREAM}{lines}\n"))
    }

    /// Adds keys to the last table, or more tables, from line 15.
    pub fn append(self, lines: &str) -> Self {
        let text = self.config_text();
        self.file("gateway.toml", format!("{text}{lines}\n"))
    }

    pub fn try_load(&self) -> Result<Config, Vec<Fault>> {
        varco_config::load_with_env(&self.path("gateway.toml"), |name| match name {
            "MEMBER1_PASSWORD" => Some(PASSWORD.to_owned()),
            "EMPTY" => Some(String::new()),
            _ => None,
        })
    }

    #[track_caller]
    pub fn load(&self) -> Config {
        self.try_load().unwrap()
    }

    #[track_caller]
    pub fn listed(&self) -> Vec<Instrument> {
        let catalog = self.load().catalog;
        catalog.ids().map(|id| catalog.instrument(id).clone()).collect()
    }

    #[track_caller]
    pub fn errors(&self) -> Vec<Fault> {
        self.try_load().unwrap_err().into_iter().filter(Fault::is_error).collect()
    }

    /// Expects exactly these errors: each one's line (0 for none) and part of its message.
    #[track_caller]
    pub fn is_refused(&self, expected: &[(usize, &str)]) {
        assert_faults(&self.errors(), expected);
    }

    /// Expects the config to load with exactly these warnings.
    #[track_caller]
    pub fn warns(&self, expected: &[(usize, &str)]) {
        assert_faults(&self.load().warnings, expected);
    }
}

#[track_caller]
pub fn assert_faults(faults: &[Fault], expected: &[(usize, &str)]) {
    let matches = |(fault, (line, part)): (&Fault, &(usize, &str))| {
        fault.line.unwrap_or(0) == *line && fault.message.contains(part)
    };
    let found: Vec<String> = faults.iter().map(Fault::to_string).collect();
    let all_match = faults.len() == expected.len() && faults.iter().zip(expected).all(matches);
    assert!(all_match, "expected {expected:#?}\nfound\n{}", found.join("\n"));
}

pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}
