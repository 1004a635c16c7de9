//! An acceptor that echoes orders: the application that FIX session test scripts expect.
//!
//! ```text
//! echo_acceptor PORT DICTIONARY_DIR
//! ```
//!
//! It listens on loopback as ISLD for TW42, TW44 and TW50SP2, with no password, and resets its
//! numbers at each logon. The folder holds FIX42.xml, FIX44.xml, FIX50SP2.xml and FIXT11.xml.

use std::{
    collections::HashSet,
    error::Error,
    io::{self, ErrorKind, Read, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    path::Path,
    process::ExitCode,
    sync::{Arc, Mutex},
    time::Duration,
};

use varco_fix::{
    Dictionary, Event, Frame, MemoryStore, Message, Now, Parser, Role, Session, SessionConfig,
    Version, frame, msg_type, tag,
};

const PEERS: [(&str, Version, &str); 3] = [
    ("TW42", Version::Fix42, "FIX42.xml"),
    ("TW44", Version::Fix44, "FIX44.xml"),
    ("TW50SP2", Version::Fix50Sp2, "FIX50SP2.xml"),
];
const TIMER_RESOLUTION: Duration = Duration::from_millis(50);
const LOGON_TIMEOUT: Duration = Duration::from_secs(10);

/// A connection holds its session's lock, which keeps a second one out.
type Sessions = Vec<(&'static str, Mutex<Session>)>;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [port, folder] = arguments.as_slice() else {
        eprintln!("usage: echo_acceptor PORT DICTIONARY_DIR");
        return ExitCode::from(2);
    };
    let Err(error) = listen(port, Path::new(folder)) else { return ExitCode::SUCCESS };
    eprintln!("echo_acceptor: {error}");
    ExitCode::FAILURE
}

fn listen(port: &str, folder: &Path) -> Result<(), Box<dyn Error>> {
    let port: u16 = port.parse().map_err(|_| format!("{port:?} is not a port"))?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .map_err(|error| format!("cannot listen on port {port}: {error}"))?;
    let mut sessions = Sessions::new();
    for (comp_id, version, file) in PEERS {
        let mut dictionary = read_dictionary(&folder.join(file))?;
        if version == Version::Fix50Sp2 {
            dictionary = dictionary.with_transport(read_dictionary(&folder.join("FIXT11.xml"))?);
        }
        let mut config = SessionConfig::new(Role::Acceptor, version, "ISLD", comp_id);
        config.reset_on_logon = true;
        config.dictionary = Some(Arc::new(dictionary));
        sessions.push((comp_id, Mutex::new(Session::new(config))));
    }
    std::thread::scope(|scope| {
        for socket in listener.incoming().flatten() {
            scope.spawn(|| serve(socket, &sessions).map_err(|error| eprintln!("closed: {error}")));
        }
    });
    Ok(())
}

fn read_dictionary(path: &Path) -> Result<Dictionary, String> {
    let in_file = |error: &dyn Error| format!("{}: {error}", path.display());
    let xml = std::fs::read_to_string(path).map_err(|error| in_file(&error))?;
    Dictionary::parse(&xml).map_err(|error| in_file(&error))
}

fn serve(mut socket: TcpStream, sessions: &Sessions) -> io::Result<()> {
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(LOGON_TIMEOUT))?;
    let mut unread = Vec::new();
    let mut parser = Parser::default();
    let length = loop {
        match frame(&unread) {
            Frame::Partial => read_more(&mut socket, &mut unread)?,
            Frame::Whole(length) => break length,
            _ => return Err(io::Error::other("the first message is garbled")),
        }
    };
    let sender = parser.parse(&unread[..length]).get(tag::SENDER_COMP_ID);
    let known = sessions.iter().find(|(comp_id, _)| Some(comp_id.as_bytes()) == sender);
    let (_, session) = known.ok_or_else(|| io::Error::other("unknown SenderCompID"))?;
    let mut session = session.try_lock().map_err(|_| io::Error::other("already logged on"))?;
    run_session(&mut socket, &mut session, unread)
}

fn run_session(
    socket: &mut TcpStream,
    session: &mut Session,
    mut unread: Vec<u8>,
) -> io::Result<()> {
    let (mut parser, mut store) = (Parser::default(), MemoryStore::default());
    let mut orders_seen = HashSet::new();
    socket.set_read_timeout(Some(TIMER_RESOLUTION))?;
    session.handle_connect(&mut store, clock());
    loop {
        let now = clock();
        let mut input = unread.as_slice();
        while let Some(event) = session.handle_input(&mut input, &mut parser, &mut store, now) {
            if let Event::Application(message) = event {
                answer(&message, &mut orders_seen, session, &mut store, now);
            }
        }
        unread.drain(..unread.len() - input.len());
        session.handle_timeout(&mut store, now);
        session.handle_replay(&mut store, now);
        socket.write_all(session.output())?;
        session.handle_written(session.output().len(), now);
        if let Some(reason) = session.ending() {
            return Err(io::Error::other(reason.clone()));
        }
        match read_more(socket, &mut unread) {
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
            outcome => outcome?,
        }
    }
}

fn answer(
    message: &Message,
    orders_seen: &mut HashSet<Vec<u8>>,
    session: &mut Session,
    store: &mut MemoryStore,
    now: Now,
) {
    const SECURITY_DEFINITION: &[u8] = b"d";
    const EMAIL: &[u8] = b"C";
    const UNSUPPORTED_MESSAGE_TYPE: u32 = 3;
    if message.msg_type() == msg_type::NEW_ORDER_SINGLE {
        let is_new = orders_seen.insert(message.get(tag::CL_ORD_ID).unwrap_or_default().to_vec());
        if !is_new && message.flag(tag::POSS_RESEND) {
            return;
        }
    }
    match message.msg_type() {
        echoed @ (msg_type::NEW_ORDER_SINGLE | SECURITY_DEFINITION | EMAIL) => {
            session.send(echoed, store, now, |w| {
                w.copy(message, |tag| tag == tag::POSS_RESEND || tag::is_body(tag));
            })
        }
        other => session.send(msg_type::BUSINESS_MESSAGE_REJECT, store, now, |w| {
            w.optional(tag::REF_SEQ_NUM, message.seq_num())
                .field(tag::REF_MSG_TYPE, other)
                .field(tag::BUSINESS_REJECT_REASON, UNSUPPORTED_MESSAGE_TYPE)
                .field(tag::TEXT, "Unsupported Message Type");
        }),
    };
}

fn read_more(socket: &mut TcpStream, unread: &mut Vec<u8>) -> io::Result<()> {
    let mut chunk = [0; 8192];
    let count = socket.read(&mut chunk)?;
    unread.extend_from_slice(&chunk[..count]);
    if count == 0 { Err(io::Error::other("the peer hung up")) } else { Ok(()) }
}

fn clock() -> Now {
    Now::at(jiff::Timestamp::now().into())
}
