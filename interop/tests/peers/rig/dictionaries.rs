//! The dictionaries that QuickFIX validates against.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::{self, Command},
    sync::OnceLock,
};

use varco_fix::Version;

use super::process::varco;

const FILES: [(&str, &str); 4] = [
    ("4.2", "FIX42.xml"),
    ("4.4", "FIX44.xml"),
    ("5.0SP2", "FIX50SP2.xml"),
    ("FIXT.1.1", "FIXT11.xml"),
];

/// A folder with the four [`FILES`].
#[derive(Debug)]
pub struct Dictionaries(PathBuf);

impl Dictionaries {
    /// Varco's own, then the standard ones if the environment names them.
    pub fn all() -> Vec<&'static Self> {
        [Self::varco()].into_iter().chain(Self::standard()).collect()
    }

    pub fn varco() -> &'static Self {
        static PRINTED: OnceLock<Dictionaries> = OnceLock::new();
        PRINTED.get_or_init(|| {
            Self::write("varco", |version, _| {
                let output = Command::new(varco()).args(["dictionary", version]).output().unwrap();
                assert!(output.status.success(), "varco dictionary {version}: {output:?}");
                String::from_utf8(output.stdout).unwrap()
            })
        })
    }

    /// QuickFIX takes over a second to load all of FIX 5.0 SP2, and does so for each session.
    /// Leaving out the message types that Varco lacks can only make it stricter.
    fn standard() -> Option<&'static Self> {
        static TRIMMED: OnceLock<Dictionaries> = OnceLock::new();
        let folder = env::var_os("VARCO_FIX_DICTIONARIES").filter(|name| !name.is_empty())?;
        Some(TRIMMED.get_or_init(|| {
            let ours = fs::read_to_string(Self::varco().file(Version::Fix50Sp2)).unwrap();
            Self::write("standard", |_, file| {
                let path = Path::new(&folder).join(file);
                let xml = fs::read_to_string(&path);
                keep_types_in(&ours, &xml.unwrap_or_else(|e| panic!("{}: {e}", path.display())))
            })
        }))
    }

    /// `xml` is given each version and its file's name.
    fn write(name: &str, xml: impl Fn(&str, &str) -> String) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&folder).unwrap();
        for (version, file) in FILES {
            // Renamed into place, since another run may be reading it.
            let draft = folder.join(format!("{file}.{}", process::id()));
            fs::write(&draft, xml(version, file)).unwrap();
            fs::rename(draft, folder.join(file)).unwrap();
        }
        Self(folder)
    }

    pub fn file(&self, version: Version) -> PathBuf {
        self.0.join(FILES.iter().find(|(name, _)| *name == version.name()).unwrap().1)
    }

    /// The lines of a QuickFIX config that load them.
    pub fn settings(&self, version: Version) -> String {
        let (application, transport) = (self.file(version), self.0.join("FIXT11.xml"));
        let (application, transport) = (application.display(), transport.display());
        match version {
            Version::Fix50Sp2 => {
                format!("TransportDataDictionary={transport}\nAppDataDictionary={application}\n")
            }
            _ => format!("DataDictionary={application}\n"),
        }
    }
}

/// `xml`, with only the messages whose type the dictionary `ours` has.
fn keep_types_in(ours: &str, xml: &str) -> String {
    let (head, rest) = xml.split_once("<messages>").unwrap();
    let (messages, tail) = rest.split_once("</messages>").unwrap();
    let kept = messages.split("<message ").skip(1).filter(|message| {
        let msg_type = message.split_once("msgtype=").unwrap().1.split(['"', '\'']).nth(1).unwrap();
        ours.contains(&format!(r#"msgtype="{msg_type}""#))
    });
    let kept: String = kept.flat_map(|message| ["<message ", message]).collect();
    format!("{head}<messages>{kept}</messages>{tail}")
}
