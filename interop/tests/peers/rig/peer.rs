//! One QuickFIX session. It has no thread: it runs while the test waits on it.

use std::{
    fs,
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant},
};

use quickfix::{
    Acceptor, Application, ConnectionHandler, DataDictionary, FileMessageStoreFactory,
    FixSocketServerKind, Initiator, LogFactory, Session, SessionContainer, SessionId,
    SessionSettings, send_to_target,
};
use varco_fix::Version;

use super::{Dictionaries, Fields, fields::pairs, recorder::Recorder};

const TIMEOUT: Duration = Duration::from_secs(30);

trait Engine: ConnectionHandler + SessionContainer {}
impl<T: ConnectionHandler + SessionContainer> Engine for T {}

type Restart = Box<dyn Fn() -> Box<dyn Engine>>;

pub struct Peer {
    pub version: Version,
    pub comp_id: String,
    pub recorder: &'static Recorder,
    /// Absent only while it restarts.
    engine: Option<Box<dyn Engine>>,
    /// QuickFIX's single-threaded initiator does not reconnect after a Logout, so a new one does.
    restart: Option<Restart>,
    id: SessionId,
    /// Tells QuickFIX where the groups are in what the test sends.
    layout: DataDictionary,
    store: PathBuf,
    /// Numbers TestRequests and ExecIDs.
    counter: u32,
}

/// QuickFIX's engine borrows its parts for as long as it lives.
fn leak<T>(part: T) -> &'static T {
    Box::leak(Box::new(part))
}

impl Peer {
    /// `config` ends inside its one `[SESSION]`. Gives nothing if an acceptor's port is taken.
    pub fn new(
        version: Version,
        [comp_id, gateway]: [&str; 2],
        config: &str,
        kind: FixSocketServerKind,
        folder: &Path,
    ) -> Option<Self> {
        let (path, store) = (folder.join(format!("{comp_id}.cfg")), folder.join(comp_id));
        let names = format!("SenderCompID={comp_id}\nTargetCompID={gateway}");
        fs::write(&path, format!("{config}{names}\nFileStorePath={}\n", store.display())).unwrap();
        let settings = leak(SessionSettings::try_from_path(path).unwrap());
        let recorder = leak(Recorder::default());
        let application = leak(Application::try_new(recorder).unwrap());
        let log = leak(LogFactory::try_new(recorder).unwrap());
        let files = leak(FileMessageStoreFactory::try_new(settings).unwrap());
        let is_acceptor = config.contains("ConnectionType=acceptor");
        let initiator =
            move || Initiator::try_new(settings, application, files, log, kind).unwrap();
        let (engine, restart): (Box<dyn Engine>, Option<Restart>) = if is_acceptor {
            let mut acceptor = Acceptor::try_new(settings, application, files, log, kind).unwrap();
            acceptor.poll().ok()?;
            (Box::new(acceptor), None)
        } else {
            (Box::new(initiator()), Some(Box::new(move || Box::new(initiator()))))
        };
        let id = SessionId::try_new(version.begin_string(), comp_id, gateway, "").unwrap();
        let layout = DataDictionary::try_from_path(Dictionaries::varco().file(version)).unwrap();
        let (comp_id, engine) = (comp_id.to_owned(), Some(engine));
        Some(Self { version, comp_id, recorder, engine, restart, id, layout, store, counter: 0 })
    }

    /// Of a value for 4.2, one for 4.4 and one for 5.0 SP2, this session's.
    pub fn pick<T: Copy>(&self, values: [T; 3]) -> T {
        values[Version::ALL.iter().position(|&version| version == self.version).unwrap()]
    }

    pub fn next_number(&mut self) -> u32 {
        self.counter += 1;
        self.counter
    }

    /// While it is logged out, QuickFIX numbers and stores the message, and so makes a gap.
    pub fn send(&mut self, msg_type: &str, body: &str) {
        let mut bytes = Vec::new();
        varco_fix::encode(&mut bytes, self.version, msg_type.as_bytes(), |w| {
            pairs(body).for_each(|(tag, value)| _ = w.field(tag, value));
        });
        let message = self.layout.try_build_message(str::from_utf8(&bytes).unwrap()).unwrap();
        send_to_target(message, &self.id).unwrap();
    }

    /// The next application message or Reject.
    #[track_caller]
    pub fn receive(&mut self) -> Fields {
        self.wait("a message", Self::has_unread);
        self.recorder.inbox.borrow_mut().pop_front().unwrap()
    }

    #[track_caller]
    pub fn expect(&mut self, pattern: &str) -> Fields {
        let message = self.receive();
        assert!(message.matches(pattern), "{} expected {pattern}\n got {message}", self.comp_id);
        message
    }

    pub fn has_had(&self, pattern: &str) -> bool {
        self.recorder.session_messages.borrow().iter().any(|message| message.matches(pattern))
    }

    /// Whether QuickFIX has logged a message or an event with this text.
    #[allow(dead_code, reason = "only the TLS tests, which are built separately, use it")]
    pub fn has_logged(&self, text: &str) -> bool {
        self.recorder.transcript.borrow().iter().any(|line| line.contains(text))
    }

    /// Waits for a session message, which may have come already.
    #[track_caller]
    pub fn expect_session(&mut self, pattern: &str) {
        self.wait(pattern, |peer| peer.has_had(pattern));
    }

    /// Waits until the gateway has handled all that this session sent, and it has read the replies.
    #[track_caller]
    pub fn settle(&mut self) {
        let id = format!("112=SETTLE{}", self.next_number());
        self.send("1", &id);
        self.expect_session(&format!("35=0|{id}"));
    }

    pub fn has_unread(&self) -> bool {
        !self.recorder.inbox.borrow().is_empty()
    }

    pub fn take_unread(&mut self) -> Vec<Fields> {
        self.recorder.inbox.take().into()
    }

    #[track_caller]
    pub fn log_on(&mut self) {
        if let Some(restart) = self.restart.as_ref().filter(|_| self.has_had("35=5")) {
            self.engine = None;
            self.engine = Some(restart());
        }
        self.session().logon().unwrap();
        self.wait("a logon", Self::is_logged_on);
    }

    /// It stays away until it is told to log on.
    #[track_caller]
    pub fn log_out(&mut self) {
        self.session().logout().unwrap();
        self.wait("a logout", |peer| !peer.is_logged_on());
    }

    pub fn is_logged_on(&self) -> bool {
        self.engine.as_ref().unwrap().is_logged_on().unwrap()
    }

    /// Makes a logged-out session with `RefreshOnLogon` forget all that it got from `seq` on.
    pub fn forget_from(&mut self, seq: &str) {
        let mut files = fs::read_dir(&self.store).unwrap().map(|entry| entry.unwrap().path());
        let path = files.find(|path| path.extension().is_some_and(|e| e == "seqnums")).unwrap();
        let numbers = fs::read_to_string(&path).unwrap();
        let (next_out, next_in) = numbers.split_once(" : ").unwrap();
        fs::write(path, format!("{next_out} : {seq:0>width$}", width = next_in.len())).unwrap();
    }

    #[track_caller]
    pub fn wait(&mut self, what: &str, is_done: impl Fn(&Self) -> bool) {
        let deadline = Instant::now() + TIMEOUT;
        loop {
            self.engine.as_mut().unwrap().poll().unwrap();
            let rejects = self.recorder.unasked_rejects.get();
            assert_eq!(rejects, 0, "QuickFIX, as {}, rejected a message", self.comp_id);
            if is_done(self) {
                return;
            }
            assert!(Instant::now() < deadline, "{} timed out waiting for {what}", self.comp_id);
            thread::sleep(Duration::from_millis(1));
        }
    }

    fn session(&self) -> Session<'_> {
        self.engine.as_ref().unwrap().session(self.id.clone()).unwrap()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        if thread::panicking() {
            println!("--- {}\n{}", self.comp_id, self.recorder.transcript.borrow().join("\n"));
            // QuickFIX would wait ten seconds for a Logout that nobody is there to read.
            let _ = self.session().reset();
        }
    }
}
