//! Writes a config to start from.

use std::{
    fs::{self, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
};

use varco_fix::Version;

use crate::{Dialect, Fault, PasswordError, Secret, hash_password, password};

const CONFIG: &str = include_str!("../demo/gateway.toml");
const INSTRUMENTS: &str = include_str!("../demo/instruments.csv");
const DEMO_CONFIG: &str = include_str!("../demo/more-gateway.toml");
const DEMO_INSTRUMENTS: &str = include_str!("../demo/more-instruments.csv");
const VENUE_CONFIG: &str = include_str!("../demo/venue-gateway.toml");
const OPTIQ_UPSTREAM: &str = include_str!("../demo/optiq-upstream.toml");
const OPTIQ_INSTRUMENTS: &str = include_str!("../demo/optiq-instruments.csv");
const MILLENNIUM_UPSTREAM: &str = include_str!("../demo/millennium-upstream.toml");
const MILLENNIUM_INSTRUMENTS: &str = include_str!("../demo/millennium-instruments.csv");
const PASSWORDS_HEADER: &str =
    "# For the members' FIX engines. The gateway never reads this file.\n";

/// The members of [`CONFIG`].
const MEMBERS: [(&str, Version); 3] =
    [("MEMBER1", Version::Fix44), ("MEMBER2", Version::Fix42), ("MEMBER3", Version::Fix50Sp2)];
const DEMO_MEMBERS: [(&str, Version); 1] = [("DESK1", Version::Fix44)];

/// What [`init`] wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Starter {
    /// The config, ready for [`load`](crate::load).
    pub config: PathBuf,
    /// The instrument file.
    pub instruments: PathBuf,
    /// The members' passwords, readable by their owner alone.
    pub passwords: PathBuf,
    /// How each member logs on, in the config's order.
    pub logins: Vec<Login>,
}

/// What a member needs to log on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Login {
    /// Its SenderCompID.
    pub comp_id: String,
    /// Its FIX version.
    pub version: Version,
    /// Its password, of which the config holds only a hash.
    pub password: Secret,
}

/// Writes a config, an instrument file and fresh passwords into `folder`, creating it if need be.
///
/// It writes all three files or none, and never overwrites one.
pub fn init(folder: &Path) -> Result<Starter, Fault> {
    write(folder, CONFIG.to_owned(), INSTRUMENTS, &MEMBERS)
}

/// Like [`init`], with the further members, limits and instruments that `varco demo` uses.
pub fn init_demo(folder: &Path) -> Result<Starter, Fault> {
    let members = [MEMBERS.as_slice(), &DEMO_MEMBERS].concat();
    write(
        folder,
        [CONFIG, DEMO_CONFIG].concat(),
        &[INSTRUMENTS, DEMO_INSTRUMENTS].concat(),
        &members,
    )
}

/// Like [`init`], for a venue with this dialect. What only the exchange can assign is left out, and
/// [`load`](crate::load) names each such key until it is filled in.
pub fn init_for_venue(folder: &Path, dialect: Dialect) -> Result<Starter, Fault> {
    let (upstream, instruments) = match dialect {
        Dialect::Standard => return init(folder),
        Dialect::Millennium => (MILLENNIUM_UPSTREAM, MILLENNIUM_INSTRUMENTS),
        Dialect::Optiq => (OPTIQ_UPSTREAM, OPTIQ_INSTRUMENTS),
    };
    write(folder, VENUE_CONFIG.replace("<upstream>\n", upstream), instruments, &MEMBERS[..1])
}

fn write(
    folder: &Path,
    mut config: String,
    instruments: &str,
    members: &[(&str, Version)],
) -> Result<Starter, Fault> {
    let mut passwords = PASSWORDS_HEADER.to_owned();
    let mut logins = Vec::new();
    for &(comp_id, version) in members {
        let fault = |error: PasswordError| Fault::error(folder, None, error.to_string());
        let password = password::generate().map_err(fault)?;
        let hash = hash_password(&password).map_err(fault)?;
        config = config.replace(&format!("<hash of {comp_id}>"), &hash);
        passwords += &format!("{comp_id}_PASSWORD={password}\n");
        logins.push(Login { comp_id: comp_id.to_owned(), version, password: Secret(password) });
    }
    let starter = Starter {
        config: folder.join("gateway.toml"),
        instruments: folder.join("instruments.csv"),
        passwords: folder.join("passwords.env"),
        logins,
    };
    fs::create_dir_all(folder)
        .map_err(|error| Fault::error(folder, None, format!("cannot make the folder: {error}")))?;
    create_all(&[
        (&starter.config, &config, 0o666),
        (&starter.instruments, instruments, 0o666),
        (&starter.passwords, &passwords, 0o600),
    ])?;
    Ok(starter)
}

fn create_all(files: &[(&Path, &str, u32)]) -> Result<(), Fault> {
    let mut created = Vec::new();
    let outcome = files.iter().try_for_each(|&(path, text, mode)| {
        let file = create(path, mode);
        if file.is_ok() {
            created.push(path);
        }
        file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(|error| {
            let cause = match error.kind() {
                io::ErrorKind::AlreadyExists => {
                    "it already exists: choose another folder".to_owned()
                }
                _ => format!("cannot write the file: {error}"),
            };
            Fault::error(path, None, cause)
        })
    });
    if outcome.is_err() {
        for path in created {
            // The first error is the one to report.
            let _ = fs::remove_file(path);
        }
    }
    outcome
}

fn create(path: &Path, #[cfg_attr(not(unix), allow(unused))] mode: u32) -> io::Result<fs::File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
    options.write(true).create_new(true).open(path)
}
