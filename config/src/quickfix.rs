//! Reads an initiator's sessions from a QuickFIX settings file, for the test tools.
//!
//! It knows the keys of the C++, Java, .NET and Go engines. The others are ignored, as they are there.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use varco_fix::{Precision, Tag, Version, tag};

use crate::{Fault, spelling::quote, text};

/// Keys that become a field of the Logon, or of every header.
const FIELD_KEYS: [(&str, Tag); 7] = [
    ("SenderSubID", tag::SENDER_SUB_ID),
    ("TargetSubID", tag::TARGET_SUB_ID),
    ("SenderLocationID", 142),
    ("TargetLocationID", 143),
    ("HeartBtInt", tag::HEART_BT_INT),
    ("Username", tag::USERNAME),
    ("RawData", tag::RAW_DATA),
];

/// A QuickFIX settings file. It has no `Debug`, since it may hold passwords.
pub struct QuickFixConfig {
    path: PathBuf,
    /// Initiators only, each with the defaults merged in.
    sessions: Vec<Section>,
}

/// One session of a [`QuickFixConfig`].
#[non_exhaustive]
pub struct QuickFixSession {
    /// From BeginString and DefaultApplVerID.
    pub version: Version,
    /// The member.
    pub sender_comp_id: String,
    /// The gateway.
    pub target_comp_id: String,
    /// Tells it from another session between the same two.
    pub qualifier: Option<String>,
    /// `HOST:PORT`, if both are given.
    pub address: Option<String>,
    /// The password, if a key of that name gives it.
    pub password: Option<String>,
    /// Other fields for the Logon, with any header fields, in order.
    pub logon_fields: Vec<(Tag, String)>,
    /// Whether a Logon starts from sequence number 1.
    pub resets: bool,
    /// The folder for its sequence numbers.
    pub store: Option<PathBuf>,
    /// Of its timestamps.
    pub precision: Option<Precision>,
    /// Whether it connects over TLS.
    pub uses_tls: bool,
    /// The authorities to trust, as a PEM file.
    pub tls_ca: Option<PathBuf>,
    /// The name that the gateway's certificate must have.
    pub tls_name: Option<String>,
    /// The client's certificate and its key, as PEM files.
    pub tls_identity: Option<(PathBuf, PathBuf)>,
}

#[derive(Clone, Default)]
struct Section {
    line: usize,
    /// By key in lower case: the value and its line.
    values: HashMap<String, (String, usize)>,
}

impl QuickFixConfig {
    /// Fails if the file cannot be read, or has no initiator's session.
    pub fn load(path: &Path) -> Result<Self, Fault> {
        let (mut defaults, mut sessions) = (Section::default(), Vec::new());
        let mut current = None;
        for (number, line) in (1..).zip(text::read(path)?.lines().map(str::trim)) {
            if let Some(heading) = line.strip_prefix('[') {
                let name = heading.split(']').next().unwrap_or_default().trim();
                current = match name.to_ascii_uppercase().as_str() {
                    "DEFAULT" => Some(&mut defaults),
                    "SESSION" => {
                        sessions.push(Section { line: number, ..Section::default() });
                        sessions.last_mut()
                    }
                    _ => None,
                };
            } else if let (Some(section), Some((key, value))) = (&mut current, line.split_once('='))
                && !line.starts_with(['#', ';'])
            {
                section.values.insert(key.trim().to_lowercase(), (value.trim().to_owned(), number));
            }
        }
        let had_sessions = !sessions.is_empty();
        for session in &mut sessions {
            for (key, value) in &defaults.values {
                session.values.entry(key.clone()).or_insert_with(|| value.clone());
            }
        }
        sessions.retain(|session| !session.raw("ConnectionType").eq_ignore_ascii_case("acceptor"));
        let cause = match (sessions.is_empty(), had_sessions) {
            (false, _) => return Ok(Self { path: path.to_owned(), sessions }),
            (true, false) => "it has no [SESSION]",
            (true, true) => "its sessions are an acceptor's: give the member's file",
        };
        Err(Fault::error(path, None, cause))
    }

    /// The file's only session, or else the only one that agrees with all that is given.
    /// `env` gives the variables that its values name as `${NAME}`.
    pub fn session(
        &self,
        sender_comp_id: Option<&str>,
        target_comp_id: Option<&str>,
        version: Option<Version>,
        env: &dyn Fn(&str) -> Option<String>,
    ) -> Result<QuickFixSession, Fault> {
        let wanted = [
            ("SenderCompID", sender_comp_id),
            ("TargetCompID", target_comp_id),
            ("BeginString", version.map(Version::begin_string)),
        ];
        let readers = self.sessions.iter().map(|section| Reader { path: &self.path, section, env });
        let agrees = |reader: &Reader| {
            let has =
                |key, value| reader.text(&[key]).is_ok_and(|found| found.as_deref() == Some(value));
            wanted.iter().all(|&(key, value)| value.is_none_or(|value| has(key, value)))
        };
        let mut chosen = readers.filter(|reader| self.sessions.len() == 1 || agrees(reader));
        let cause = match (chosen.next(), chosen.next()) {
            (Some(only), None) => return only.session(),
            (None, _) => "no session has those CompIDs and that FIX version",
            _ => "choose a session by its CompIDs or its FIX version",
        };
        let name = |section: &Section| {
            let [version, sender, target] =
                ["BeginString", "SenderCompID", "TargetCompID"].map(|key| section.raw(key));
            format!("{sender} to {target} on {version}")
        };
        let names: Vec<String> = self.sessions.iter().map(name).collect();
        Err(Fault::error(&self.path, None, format!("{cause}. It has {}", names.join("; "))))
    }
}

impl Section {
    fn raw(&self, key: &str) -> &str {
        self.values.get(&key.to_lowercase()).map_or("", |(value, _)| value)
    }
}

struct Reader<'a> {
    path: &'a Path,
    section: &'a Section,
    env: &'a dyn Fn(&str) -> Option<String>,
}

impl Reader<'_> {
    fn session(&self) -> Result<QuickFixSession, Fault> {
        let path = |keys| Ok::<_, Fault>(self.text(keys)?.map(PathBuf::from));
        let tls_ca = path(&["CertificationAuthoritiesFile", "SocketCAFile", "SSLCACertificate"])?;
        let certificate = path(&["ClientCertificateFile", "SocketCertificateFile"])?;
        let key = path(&["ClientCertificateKeyFile", "SocketPrivateKeyFile"])?;
        let switch = self.flag(&["SocketUseSSL", "SSLEnable"])?;
        let mut resets = false;
        for key in ["ResetOnLogon", "ResetOnLogout", "ResetOnDisconnect", "SendResetSeqNumFlag"] {
            resets |= self.flag(&[key])? == Some(true);
        }
        Ok(QuickFixSession {
            version: self.version()?,
            sender_comp_id: self.required("SenderCompID")?,
            target_comp_id: self.required("TargetCompID")?,
            qualifier: self.text(&["SessionQualifier"])?,
            address: self.address()?,
            password: self.text(&["Password"])?,
            logon_fields: self.logon_fields()?,
            resets,
            store: path(&["FileStorePath"])?,
            precision: self.precision()?,
            // The C++ engine has no switch, so there a certificate is the sign.
            uses_tls: switch.unwrap_or(tls_ca.is_some() || certificate.is_some()),
            tls_ca,
            tls_name: self.text(&["SSLServerName", "SocketServerName", "SNIHostName"])?,
            // Without a key's file, the certificate's holds both.
            tls_identity: certificate.map(|file| (file.clone(), key.unwrap_or(file))),
        })
    }

    fn version(&self) -> Result<Version, Fault> {
        let begin_string = self.required("BeginString")?;
        let found = Version::ALL.into_iter().find(|version| version.begin_string() == begin_string);
        let version =
            found.ok_or_else(|| self.wrong("BeginString", "FIX.4.2, FIX.4.4 or FIXT.1.1"))?;
        match self.text(&["DefaultApplVerID"])?.filter(|_| version == Version::Fix50Sp2).as_deref()
        {
            None | Some("9" | "FIX.5.0SP2") => Ok(version),
            Some(_) => Err(self.wrong("DefaultApplVerID", "FIX.5.0SP2 or 9")),
        }
    }

    fn address(&self) -> Result<Option<String>, Fault> {
        let (host, port) = (self.text(&["SocketConnectHost"])?, self.text(&["SocketConnectPort"])?);
        let Some((host, port)) = host.zip(port) else { return Ok(None) };
        let port: u16 =
            port.parse().map_err(|_| self.wrong("SocketConnectPort", "a port number"))?;
        let is_bare_ipv6 = host.contains(':') && !host.starts_with('[');
        Ok(Some(if is_bare_ipv6 { format!("[{host}]:{port}") } else { format!("{host}:{port}") }))
    }

    fn logon_fields(&self) -> Result<Vec<(Tag, String)>, Fault> {
        let mut fields = Vec::new();
        for (key, tag) in FIELD_KEYS {
            fields.extend(self.text(&[key])?.map(|value| (tag, value)));
        }
        if self.flag(&["EnableNextExpectedMsgSeqNum", "SendNextExpectedMsgSeqNum"])? == Some(true) {
            fields.push((tag::NEXT_EXPECTED_MSG_SEQ_NUM, "1".to_owned()));
        }
        let numbered = self.section.values.keys().filter_map(|key| key.strip_prefix("logontag"));
        let mut numbers: Vec<&str> =
            numbered.filter(|n| n.bytes().all(|b| b.is_ascii_digit())).collect();
        numbers.sort_by_key(|number| (number.len(), *number));
        for key in numbers.into_iter().map(|number| format!("LogonTag{number}")) {
            let Some(text) = self.text(&[&key])? else { continue };
            let field = text.split_once('=').and_then(|(tag, value)| {
                Some((tag.trim().parse().ok().filter(|&tag| tag > 0)?, value.to_owned()))
            });
            // The value is not quoted, since it may be a password.
            fields.push(field.ok_or_else(|| self.fault(&key, "should be TAG=VALUE"))?);
        }
        Ok(fields)
    }

    fn precision(&self) -> Result<Option<Precision>, Fault> {
        let Some(text) = self.text(&["TimestampPrecision"])? else {
            let has_none = self.flag(&["MillisecondsInTimeStamp"])? == Some(false);
            return Ok(has_none.then_some(Precision::Seconds));
        };
        let choices = [
            ("0", "SECOND", Precision::Seconds),
            ("3", "MILLI", Precision::Millis),
            ("6", "MICRO", Precision::Micros),
            ("9", "NANO", Precision::Nanos),
        ];
        let text = text.to_ascii_uppercase();
        let found =
            choices.into_iter().find(|(digits, word, _)| text == *digits || text.starts_with(word));
        found
            .map(|(.., precision)| Some(precision))
            .ok_or_else(|| self.wrong("TimestampPrecision", "0, 3, 6 or 9"))
    }

    fn flag(&self, keys: &[&str]) -> Result<Option<bool>, Fault> {
        let Some(key) = self.given(keys) else { return Ok(None) };
        match self.required(key)?.to_ascii_uppercase().as_str() {
            "Y" | "YES" | "TRUE" => Ok(Some(true)),
            "N" | "NO" | "FALSE" => Ok(Some(false)),
            _ => Err(self.wrong(key, "Y or N")),
        }
    }

    fn required(&self, key: &str) -> Result<String, Fault> {
        self.text(&[key])?.ok_or_else(|| self.fault(key, "is missing from this session"))
    }

    /// The first of `keys` that has a value. The engines have different names for one setting.
    fn given<'k>(&self, keys: &[&'k str]) -> Option<&'k str> {
        keys.iter().copied().find(|key| !self.section.raw(key).is_empty())
    }

    fn text(&self, keys: &[&str]) -> Result<Option<String>, Fault> {
        let Some(key) = self.given(keys) else { return Ok(None) };
        let (mut rest, mut text) = (self.section.raw(key), String::new());
        while let Some((before, after)) = rest.split_once("${")
            && let Some((name, after)) = after.split_once('}')
        {
            let unset = || {
                self.fault(key, &format!("names the variable {}, which is not set", quote(name)))
            };
            text += before;
            text += &(self.env)(name).ok_or_else(unset)?;
            rest = after;
        }
        text += rest;
        if text.contains(char::is_control) {
            return Err(self.fault(key, "holds a control character"));
        }
        Ok(Some(text).filter(|text| !text.is_empty()))
    }

    fn wrong(&self, key: &str, expected: &str) -> Fault {
        self.fault(key, &format!("is {}, and should be {expected}", quote(self.section.raw(key))))
    }

    fn fault(&self, key: &str, what: &str) -> Fault {
        let line = self
            .section
            .values
            .get(&key.to_lowercase())
            .map_or(self.section.line, |(_, line)| *line);
        Fault::error(self.path, Some(line), format!("{key} {what}"))
    }
}
