//! A gateway with no sockets, and peers that speak in text: `|` stands for the delimiter.

use std::{
    collections::{BTreeMap, VecDeque},
    fs,
    time::Duration,
};

use serde::Serialize;
use serde_json::{Value, json};
use tempfile::TempDir;
use varco_fix::{Disconnect, Frame, Now, Version, encode, frame};

use crate::{
    engine::{
        Attribution, SessionId,
        inspect::{Inspector, Selection},
        ledger::Ledger,
    },
    journal::{Folder, SnapshotReader, SnapshotWriter},
    node::Node,
};

/// A line such as `#A1` is where [`Rig::with`] puts a test's own keys.
const CONFIG: &str = r#"
comp_id = "GW"
listen = "127.0.0.1:0"
rulebook = "borsa-70"
instruments = "instruments.csv"
#top
[[upstream]]
comp_id = "VENUE"
address = "127.0.0.1:1"
fix = "4.4"
#VENUE
[[member]]
comp_id = "A1"
firm = "ALPHA"
fix = "4.4"
tps = 1000
auth = "none"
#A1
[[member]]
comp_id = "A2"
firm = "ALPHA"
fix = "4.4"
tps = 1000
auth = "none"
#A2
[[member]]
comp_id = "B42"
firm = "BRAVO"
fix = "4.2"
tps = 1000
auth = "none"
#B42
[[member]]
comp_id = "C50"
firm = "CHARLIE"
fix = "5.0SP2"
tps = 1000
auth = "none"
#C50
[[member]]
comp_id = "SUP"
firm = "CHARLIE"
fix = "5.0SP2"
tier = "supervisor"
auth = "none"
#SUP
#end
"#;

const INSTRUMENTS: &str = "\
symbol,isin,market,class,static_price,lot,tick,maturity,open_interest
ALFA,IT00VARCO011,EXM,share,100,1,0.01,,
ALFA.TAH,IT00VARCO011,TAH,share,100,1,0.01,,
BETA,IT00VARCO029,EGM,share,10,100,0.01,,
DARK,,EXM,share,,1,0.01,,
BOND,,MOT,italian-government,100,1000,0.01,2026-12-18,
FIB1,,IDEM,index-future,30000,1,5,2027-03-19,
FIB2,,IDEM,index-future,30100,1,5,2027-06-18,
WHEAT1,,IDEM,wheat-future,280,1,0.25,2026-12-28,40000
WHEAT2,,IDEM,wheat-future,280,1,0.25,2027-05-10,40000
";

/// Numbers start from 1, and day orders end, at midnight.
pub(super) const DAILY: (&str, &str) = ("end", "[schedule]");

/// A Friday, at 10:00 in Rome.
const START: &str = "2026-12-18T09:00:00Z";

/// A message from the gateway.
#[derive(Clone)]
pub(super) struct Sent(pub(super) String);

impl Sent {
    pub(super) fn get(&self, tag: u32) -> Option<&str> {
        let prefix = format!("{tag}=");
        self.0.split('|').find_map(|field| field.strip_prefix(&prefix))
    }

    #[track_caller]
    pub(super) fn at(&self, tag: u32) -> String {
        self.get(tag).unwrap_or_else(|| panic!("no tag {tag} in {}", self.0)).to_owned()
    }

    /// Each field of `pattern` is there. `!58` is one that is not, and `58=abc*` a start.
    pub(super) fn matches(&self, pattern: &str) -> bool {
        pattern.split('|').all(|wanted| {
            match (wanted.strip_prefix('!'), wanted.strip_suffix('*')) {
                (Some(tag), _) => self.get(tag.parse().unwrap()).is_none(),
                (_, Some(start)) => self.0.split('|').any(|field| field.starts_with(start)),
                _ => self.0.split('|').any(|field| field == wanted),
            }
        })
    }
}

pub(super) struct Peer {
    pub(super) next_out: u64,
    pub(super) reads: bool,
    /// Why the gateway last closed its connection.
    pub(super) ended: Option<Disconnect>,
    id: SessionId,
    comp_id: String,
    version: Version,
    inbox: VecDeque<Sent>,
}

pub(super) struct Rig {
    pub(super) now: Now,
    pub(super) folder: TempDir,
    node: Option<Node>,
    peers: BTreeMap<String, Peer>,
}

impl Rig {
    /// Everyone is logged on.
    pub(super) fn new() -> Self {
        Self::with(&[])
    }

    /// As [`Rig::new`], with keys added to, or changed in, the tables named.
    pub(super) fn with(keys: &[(&str, &str)]) -> Self {
        let mut rig = Self::offline(keys, START);
        for name in rig.peers.keys().cloned().collect::<Vec<_>>() {
            rig.log_on(&name);
        }
        rig
    }

    /// Nobody is logged on. The place `instruments` or `positions` gives that whole file.
    pub(super) fn offline(keys: &[(&str, &str)], start: &str) -> Self {
        let now = Now::at(start.parse::<jiff::Timestamp>().unwrap().into());
        let mut rig =
            Self { now, folder: TempDir::new().unwrap(), node: None, peers: BTreeMap::new() };
        rig.configure(keys);
        rig.restart();
        rig
    }

    /// Takes effect at the next restart.
    pub(super) fn configure(&self, keys: &[(&str, &str)]) {
        let write = |name, text: &str| fs::write(self.folder.path().join(name), text).unwrap();
        let mut config = CONFIG.to_owned();
        write("instruments.csv", INSTRUMENTS);
        for &(place, text) in keys {
            match place {
                "instruments" => write("instruments.csv", text),
                "positions" => write("positions.csv", text),
                _ => config = set_keys(&config, place, text),
            }
        }
        write("gateway.toml", &config);
    }

    /// As after `kill -9`: nobody is logged out, and the journal is not closed.
    pub(super) fn restart(&mut self) {
        self.node = None;
        // Each variable holds a password that shows which variable it is.
        let password = |name: &str| Some(format!("{name}-pass-1"));
        let path = self.folder.path().join("gateway.toml");
        let config = varco_config::load_with_env(&path, password).unwrap();
        let lock = Folder::new(&config.settings.data_dir).lock().unwrap();
        let node = Node::open(config, lock, Some(4 << 20), || self.now).unwrap();
        for (id, state) in node.engine.ledger().session_ids().zip(&node.engine.ledger().sessions) {
            let (version, inbox) = (state.version, VecDeque::new());
            let comp_id = state.theirs.clone();
            let new = Peer { next_out: 1, reads: true, ended: None, id, comp_id, version, inbox };
            self.peers.entry(state.name().to_owned()).or_insert(new).inbox.clear();
        }
        self.node = Some(node);
    }

    /// The ledger, saved and loaded again.
    pub(super) fn snapshot(&mut self) -> Ledger {
        let elsewhere = tempfile::tempdir().unwrap();
        let folder = Folder::new(elsewhere.path());
        let mut writer = SnapshotWriter::create(&folder, 2).unwrap();
        self.node().engine.ledger().save(&mut writer).unwrap();
        writer.finish().unwrap();
        Ledger::load(&mut SnapshotReader::open(&folder, 2).unwrap()).unwrap()
    }

    pub(super) fn node(&mut self) -> &mut Node {
        self.node.as_mut().unwrap()
    }

    pub(super) fn peer(&mut self, name: &str) -> &mut Peer {
        self.peers.get_mut(name).unwrap()
    }

    pub(super) fn id(&self, name: &str) -> SessionId {
        self.peers[name].id
    }

    pub(super) fn connect(&mut self, name: &str) {
        let (id, now) = (self.id(name), self.now);
        assert_eq!(self.node().engine.refusal_to_connect(id), None);
        self.peer(name).ended = None;
        self.node().engine.handle_connect(id, now);
        self.settle();
    }

    #[track_caller]
    pub(super) fn log_on(&mut self, name: &str) -> Sent {
        self.log_on_with(name, "")
    }

    /// Returns the gateway's Logon. No heartbeats are asked for, unless `extra` does.
    #[track_caller]
    pub(super) fn log_on_with(&mut self, name: &str, extra: &str) -> Sent {
        self.connect(name);
        if extra.contains("141=Y") {
            self.peer(name).next_out = 1;
        }
        let heartbeat = if extra.contains("108=") { "" } else { "|108=0" };
        let application = if self.peer(name).version == Version::Fix50Sp2 { "|1137=9" } else { "" };
        self.send(name, &format!("35=A|98=0{heartbeat}{application}|{extra}"));
        self.expect(name, "35=A")
    }

    pub(super) fn log_out(&mut self, name: &str) {
        self.send(name, "35=5");
        self.expect(name, "35=5");
    }

    /// `all_read` is whether the peer closed in good order, with nothing unread.
    pub(super) fn hang_up(&mut self, name: &str, all_read: bool) {
        let (id, now) = (self.id(name), self.now);
        self.node().engine.handle_disconnect(id, "hung up", all_read, now);
        self.peer(name).inbox.clear();
        self.settle();
    }

    /// Adds the header. A `34` among the fields is used as it is, and not counted.
    pub(super) fn encode(&mut self, name: &str, fields: &str) -> Vec<u8> {
        let (now, peer) = (self.now.utc, self.peer(name));
        let (msg_type, rest) = fields[3..].split_once('|').unwrap_or((&fields[3..], ""));
        let mut header = format!("49={}|56=GW|52={now}|", peer.comp_id);
        if !format!("|{rest}").contains("|34=") {
            header += &format!("34={}|", peer.next_out);
            peer.next_out += 1;
        }
        let text = format!("{header}{rest}|").replace("||", "|").replace("||", "|");
        let text = text.replace("NOW", &now.to_string()).replace('|', "\x01");
        let mut bytes = Vec::new();
        encode(&mut bytes, peer.version, msg_type.as_bytes(), |w| _ = w.raw(text.as_bytes()));
        bytes
    }

    pub(super) fn send(&mut self, name: &str, fields: &str) {
        let bytes = self.encode(name, fields);
        self.feed(name, &bytes);
    }

    pub(super) fn feed(&mut self, name: &str, bytes: &[u8]) {
        let (id, now) = (self.id(name), self.now);
        self.node().engine.handle_input(id, bytes, now);
        self.settle();
    }

    /// Handles one message as the network loop does, and returns the allocations that took.
    pub(super) fn count_allocations(&mut self, from: &str, fields: &str) -> u64 {
        let (bytes, id, now) = (self.encode(from, fields), self.id(from), self.now);
        let node = self.node();
        let counted = allocation_counter::measure(|| {
            node.engine.handle_input(id, &bytes, now);
            node.commit(now).unwrap();
            node.prefault();
            node.engine.poll_timeout();
        });
        self.deliver();
        counted.count_total
    }

    /// Does what the network loop does, until no work is due.
    pub(super) fn settle(&mut self) {
        loop {
            self.deliver();
            let now = self.now;
            if self.node().engine.poll_timeout() > now.steady {
                return;
            }
            self.node().engine.handle_timeout(now);
        }
    }

    /// One turn of the network loop.
    pub(super) fn deliver(&mut self) {
        let (node, now) = (self.node.as_mut().unwrap(), self.now);
        node.commit(now).unwrap();
        while let Some(id) = node.engine.poll_output() {
            let peer = self.peers.values_mut().find(|peer| peer.id == id).unwrap();
            let output = if peer.reads { node.engine.output(id) } else { &[] };
            peer.inbox.extend(split(output));
            node.engine.handle_written(id, output.len(), now);
            if let Some(reason) = node.engine.ending(id).cloned() {
                node.engine.handle_disconnect(id, &reason, false, now);
                node.commit(now).unwrap();
                peer.ended = Some(reason);
            }
        }
    }

    /// Lets time pass. Venues send heartbeats meanwhile, and the gateway's to them are dropped.
    pub(super) fn wait(&mut self, duration: Duration) {
        let end = self.now.steady + duration;
        while self.now.steady < end {
            let deadline = self.node().engine.poll_timeout().min(end);
            self.now = self.now + deadline.since(self.now.steady);
            self.settle();
            self.keep_venues_alive();
        }
    }

    pub(super) fn wait_ms(&mut self, milliseconds: u64) {
        self.wait(Duration::from_millis(milliseconds));
    }

    fn keep_venues_alive(&mut self) {
        let venues: Vec<_> = self.node().engine.upstreams().map(|(_, u)| u.name.clone()).collect();
        for venue in venues {
            let inbox = &mut self.peer(&venue).inbox;
            let before = inbox.len();
            inbox.retain(|sent| !sent.matches("35=0|!112") && !sent.matches("35=1"));
            if inbox.len() < before {
                self.send(&venue, "35=0");
            }
        }
    }

    /// The peer's next message, which must match `pattern`.
    #[track_caller]
    pub(super) fn expect(&mut self, name: &str, pattern: &str) -> Sent {
        let Some(sent) = self.peer(name).inbox.pop_front() else {
            panic!("{name} did not get {pattern}")
        };
        assert!(sent.matches(pattern), "{name} wanted {pattern}\n and got {}", sent.0);
        sent
    }

    #[track_caller]
    pub(super) fn expect_nothing(&mut self, name: &str) {
        if let Some(sent) = self.peer(name).inbox.pop_front() {
            panic!("{name} wanted nothing, and got {}", sent.0);
        }
    }

    pub(super) fn drain(&mut self, name: &str) -> Vec<Sent> {
        self.peer(name).inbox.drain(..).collect()
    }

    /// Sends a buy of 10 ALFA at 100, with `changes` made to it. `!44` takes a field out.
    pub(super) fn order(&mut self, member: &str, id: &str, changes: &str) {
        self.send(member, &order("D", id, changes));
    }

    /// Sends an order that must be forwarded, and returns what the venue got.
    #[track_caller]
    pub(super) fn forward(&mut self, member: &str, id: &str, changes: &str) -> Sent {
        self.order(member, id, changes);
        self.expect("VENUE", &format!("35=D|115={member}"))
    }

    /// As [`Rig::forward`], and the venue acknowledges it.
    #[track_caller]
    pub(super) fn open(&mut self, member: &str, id: &str, changes: &str) -> Sent {
        let order = self.forward(member, id, changes);
        self.report(&order, "150=0|39=0");
        self.expect(member, &format!("35=8|150=0|11={id}"));
        order
    }

    pub(super) fn replace(&mut self, member: &str, id: &str, original: &str, changes: &str) {
        self.send(member, &order("G", id, &format!("41={original}|{changes}")));
    }

    pub(super) fn cancel(&mut self, member: &str, id: &str, original: &str) {
        self.send(member, &format!("35=F|11={id}|41={original}|55=ALFA|54=1|38=10|60=NOW"));
    }

    /// The venue reports on a request that it got. Its OrderID is `O` and the first ClOrdID.
    pub(super) fn report(&mut self, request: &Sent, changes: &str) {
        let (id, exec_id) = (request.at(11), self.peer("VENUE").next_out);
        let order_id = request.get(37).map(str::to_owned);
        let order_id = order_id.unwrap_or_else(|| format!("O{}", request.get(41).unwrap_or(&id)));
        let [symbol, side, quantity] = [55, 54, 38].map(|tag| request.at(tag));
        let original = request.get(41).map(|id| format!("|41={id}")).unwrap_or_default();
        let fields = format!(
            "37={order_id}|17=E{exec_id}|11={id}{original}|55={symbol}|54={side}|151={quantity}|14=0|6=0"
        );
        self.send(&request.at(56), &format!("35=8|{}", change(&fields, changes)));
    }

    /// The venue refuses a cancel or a replace.
    pub(super) fn refuse(&mut self, request: &Sent, changes: &str) {
        let (id, original) = (request.at(11), request.at(41));
        let response_to = if request.matches("35=F") { 1 } else { 2 };
        let fields = format!("37=NONE|11={id}|41={original}|39=0|434={response_to}");
        self.send(&request.at(56), &format!("35=9|{}", change(&fields, changes)));
    }

    /// The venue answers a status request.
    pub(super) fn give_status(&mut self, status_request: &Sent, changes: &str) {
        let [id, symbol, side] = [11, 55, 54].map(|tag| status_request.at(tag));
        let order_id = status_request.get(37).map_or(format!("O{id}"), str::to_owned);
        let fields = format!("37={order_id}|17=0|11={id}|150=I|55={symbol}|54={side}|14=0|6=0");
        self.send("VENUE", &format!("35=8|{}", change(&fields, changes)));
    }

    pub(super) fn kill(&mut self, member: &str) {
        self.act(json!({"action": "kill", "member": member}));
    }

    /// Starts the gateway at 10:00 on a later day of December. The venue and A1 log on afresh.
    pub(super) fn start_on(&mut self, day: u8) {
        let morning: jiff::Timestamp = format!("2026-12-{day}T09:00:00Z").parse().unwrap();
        self.now = Now::at(morning.into());
        self.restart();
        ["VENUE", "A1"].into_iter().for_each(|name| _ = self.log_on_with(name, "141=Y"));
    }

    /// An operator's action, in the API's form.
    pub(super) fn attempt(&mut self, action: Value) -> Result<String, String> {
        let (action, now) = (serde_json::from_value(action).unwrap(), self.now);
        let outcome = self.node().engine.handle_action(&attribution(), &action, now);
        self.settle();
        outcome.map_err(|declined| declined.to_string())
    }

    #[track_caller]
    pub(super) fn act(&mut self, action: Value) {
        self.attempt(action).unwrap();
    }

    /// The first page of one of the API's lists.
    pub(super) fn listed<T: Serialize>(
        &mut self,
        list: fn(&Inspector, &Selection) -> T,
    ) -> Vec<Value> {
        let page = serde_json::to_value(list(&self.node().engine.inspect(), &Selection::default()))
            .unwrap();
        page["items"].as_array().unwrap().clone()
    }

    /// The firm's open and executed value, in euro.
    pub(super) fn exposure(&mut self, firm: &str) -> [String; 2] {
        let firms = &self.node().engine.ledger().exposure.firms;
        let firm = firms.iter().find(|known| known.name == firm).unwrap();
        [firm.open, firm.executed].map(|total| total.value().to_string())
    }
}

pub(super) fn attribution() -> Attribution {
    Attribution { who: "desk".to_owned(), why: "a notice".to_owned() }
}

pub(super) fn order(msg_type: &str, id: &str, changes: &str) -> String {
    let fields = format!("11={id}|55=ALFA|54=1|38=10|40=2|44=100|60=NOW");
    format!("35={msg_type}|{}", change(&fields, changes))
}

/// `+44=1` adds a field even if the tag is there already.
pub(super) fn change(fields: &str, changes: &str) -> String {
    let mut fields: Vec<String> = fields.split('|').map(str::to_owned).collect();
    for change in changes.split('|').filter(|change| !change.is_empty()) {
        let tag = change.split('=').next().unwrap().trim_start_matches('!');
        match fields.iter().position(|field| field.split('=').next() == Some(tag)) {
            Some(place) if change.starts_with('!') => _ = fields.remove(place),
            Some(place) => fields[place] = change.to_owned(),
            None => fields.push(change.trim_start_matches('+').to_owned()),
        }
    }
    fields.join("|")
}

fn set_keys(config: &str, place: &str, keys: &str) -> String {
    let (before, after) = config.split_once(&format!("#{place}\n")).unwrap();
    let (earlier, table) = before.split_at(before.rfind("[[").unwrap_or(0));
    let key = |line: &str| line.split(' ').next().unwrap().replace("tier", "tps");
    let is_changed = |line: &&str| place != "end" && keys.lines().any(|new| key(new) == key(line));
    let kept: Vec<_> = table.lines().filter(|line| !is_changed(line)).collect();
    format!("{earlier}{}\n{keys}\n#{place}\n{after}", kept.join("\n"))
}

fn split(mut bytes: &[u8]) -> Vec<Sent> {
    let mut messages = Vec::new();
    while !bytes.is_empty() {
        let Frame::Whole(length) = frame(bytes) else {
            panic!("the gateway's output is badly framed")
        };
        let message = bytes.split_off(..length).unwrap();
        messages.push(Sent(String::from_utf8_lossy(message).replace('\x01', "|")));
    }
    messages
}
