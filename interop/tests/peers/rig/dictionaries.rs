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
        static STANDARD: OnceLock<Option<Dictionaries>> = OnceLock::new();
        let standard = STANDARD.get_or_init(|| {
            let folder = env::var_os("VARCO_FIX_DICTIONARIES").filter(|name| !name.is_empty());
            folder.map(|folder| Self(folder.into()))
        });
        [Self::varco()].into_iter().chain(standard).collect()
    }

    pub fn varco() -> &'static Self {
        static PRINTED: OnceLock<Dictionaries> = OnceLock::new();
        PRINTED.get_or_init(|| {
            let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
            for (version, file) in FILES {
                let output = Command::new(varco()).args(["dictionary", version]).output().unwrap();
                assert!(output.status.success(), "varco dictionary {version}: {output:?}");
                // Renamed into place, since another run may be reading it.
                let draft = folder.join(format!("{file}.{}", process::id()));
                fs::write(&draft, output.stdout).unwrap();
                fs::rename(draft, folder.join(file)).unwrap();
            }
            Self(folder.to_owned())
        })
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
