"""Plays the raw FIX messages of the manual against `varco` on loopback, and compares the replies.

    python3 tests/manual/raw_messages.py target/debug/varco

Each page is one conversation with a fresh process. Replies must match the page field for field, apart
from times and generated identifiers. A party whose first message is no Logon is logged on beforehand.
"""

import re
import socket
import tempfile
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime, timezone
from itertools import groupby
from pathlib import Path

from process import ROOT, TIMEOUT_SECONDS, binary_from_arguments, listening_port, running
from transcript import assert_well_framed, encode, fields_of, read_steps, to_wire

PASSWORD = "example-password"
TIME = re.compile(r"\d{8}-\d\d:\d\d:\d\d(\.\d+)?")
# The identifiers that the gateway and the simulator generate. Those that the pages choose are shorter.
GENERATED_ID = re.compile(r"[0-9A-Z-]{12,}")
ID_TAGS = {11, 17, 37, 41, 117, 131, 790}

INSTRUMENTS = """\
symbol,isin,market,class,static_price,lot,tick,maturity,venue_id,price_decimals,quantity_decimals
ALFA,IT00VARCO011,EXM,share,10,1,0.01,,1001,4,0
DELTA,IT00VARCO045,MOT,italian-government,98.5,1000,0.01,2067-03-01,1002,4,0
EPSILON,IT00VARCO052,ETFPLUS,equity,50,1,0.01,,1003,4,0
"""
GATEWAY = """
comp_id = "GATEWAY"
listen = "127.0.0.1:0"
rulebook = "borsa-70"
instruments = "instruments.csv"
trading_date = "2026-12-18"
"""
MEMBERS = {
    "MEMBER1": 'firm = "ALPHA"\ntps = 1000',
    "MEMBER2": 'firm = "BRAVO"\ntps = 1000\nrole = "liquidity-provider"',
    "MEMBER3": 'firm = "CHARLIE"\ntps = 1',
}
# The pages on which the venue speaks its own dialect. Each one's first TOML block is the config.
DIALECT_PAGES = {"optiq.md", "millennium.md"}
SIMULATOR = '[[upstream]]\ncomp_id = "VENUE"\nsimulator = true\n'


def utc_now():
    return datetime.now(timezone.utc).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


class Connection:
    """One party's socket."""

    def __init__(self, stream, sender, target):
        stream.settimeout(TIMEOUT_SECONDS)
        self.stream = stream
        self.begin_string = "FIX.4.4"
        self.sender = sender
        self.target = target
        self.next_seq_num = 1
        self.received = b""

    def send(self, *messages):
        # In one write, so that a burst is a burst however slow the machine is.
        self.stream.sendall(b"".join(to_wire(encode(fields)) for fields in messages))
        self.next_seq_num = int(dict(messages[-1])[34]) + 1

    def send_next(self, msg_type, body):
        header = {8: self.begin_string, 35: msg_type, 49: self.sender, 56: self.target}
        header |= {34: self.next_seq_num, 52: utc_now()}
        self.send(list((header | body).items()))

    def receive(self):
        """The next message, or None once the connection is closed."""
        while not (trailer := re.search(rb"\x0110=\d{3}\x01", self.received)):
            data = self.stream.recv(4096)
            if not data:
                return None
            self.received += data
        message, self.received = self.received[: trailer.end()], self.received[trailer.end() :]
        return message.decode().replace("\x01", "|")

    def expect(self, text):
        message = self.receive()
        assert text in (message or ""), f"{self.sender} received a message that the page lacks: {message}"
        return message

    def assert_nothing_is_unread(self):
        self.send_next("1", {112: "SYNC"})
        self.expect("|112=SYNC|")


class Conversation:
    """Plays every party of a page. With `venue_listener` the venue is one of them."""

    def __init__(self, port, target, venue_listener=None):
        self.port = port
        self.target = target
        self.members = {}
        self.venue = self.accept_gateway(venue_listener) if venue_listener else None
        # From each generated identifier on the page to the one in this run.
        self.identifiers = {}

    @staticmethod
    def accept_gateway(listener):
        listener.settimeout(TIMEOUT_SECONDS)
        venue = Connection(listener.accept()[0], "VENUE", "GATEWAY")
        logon = dict(fields_of(venue.expect("|35=A|")))
        venue.begin_string, venue.sender, venue.target = logon[8], logon[56], logon[49]
        venue.send_next("A", {tag: logon[tag] for tag in (98, 108, 1137) if tag in logon})
        # The round trip shows that the gateway has handled the Logon, and so will forward orders.
        venue.assert_nothing_is_unread()
        return venue

    def connection(self, step):
        if step.party == "VENUE":
            return self.venue
        if step.party not in self.members:
            stream = socket.create_connection(("127.0.0.1", self.port), TIMEOUT_SECONDS)
            member = self.members[step.party] = Connection(stream, step.party, self.target)
            if "|35=A|" not in step.message:
                member.send_next("A", {98: 0, 108: 30, 554: PASSWORD})
                member.expect("|35=A|")
        return self.members[step.party]

    def play(self, steps):
        for (_, is_sent), group in groupby(steps, key=lambda step: (step.party, step.is_sent)):
            group = list(group)
            connection = self.connection(group[0])
            if is_sent:
                connection.send(*(self.for_this_run(step.message) for step in group))
            else:
                for step in group:
                    self.receive(connection, step)
        for member in self.members.values():
            member.assert_nothing_is_unread()

    def for_this_run(self, message):
        return [
            (tag, utc_now() if TIME.fullmatch(value) else self.identifiers.get(value, value))
            for tag, value in fields_of(message)
        ]

    def receive(self, connection, step):
        try:
            message = connection.receive()
        except TimeoutError:
            message = None
        assert message, f"{step.place}: {step.party} did not receive {step.message}"
        assert_well_framed(f"the reply at {step.place}", message)
        shown, actual = fields_of(step.message), fields_of(message)
        is_same = len(shown) == len(actual) and all(map(self.is_same_field, shown, actual))
        assert is_same, f"{step.place}: the reply differs\n    page {step.message}\nreceived {message}"
        if "|35=5|" in message:
            assert connection.receive() is None, f"{step.place}: the connection outlived the Logout"
            self.members.pop(step.party).stream.close()

    def is_same_field(self, shown, actual):
        (tag, shown_value), (actual_tag, value) = shown, actual
        if tag != actual_tag:
            return False
        if TIME.fullmatch(shown_value):
            return bool(TIME.fullmatch(value))
        if tag in ID_TAGS and GENERATED_ID.fullmatch(shown_value) and GENERATED_ID.fullmatch(value):
            # Identifiers must be equal in this run exactly where they are equal on the page.
            if shown_value not in self.identifiers and value not in self.identifiers.values():
                self.identifiers[shown_value] = value
            return self.identifiers.get(shown_value) == value
        return shown_value == value

    def close(self):
        for connection in [*self.members.values(), self.venue]:
            if connection:
                connection.stream.close()


def write_config(folder, upstreams):
    members = "".join(
        f'[[member]]\ncomp_id = "{comp_id}"\nfix = "4.4"\npassword_env = "PASSWORD"\n{keys}\n'
        for comp_id, keys in MEMBERS.items()
    )
    return write_files(folder, upstreams + members)


def write_files(folder, tables):
    (folder / "instruments.csv").write_text(INSTRUMENTS)
    (folder / "gateway.toml").write_text(GATEWAY + tables)
    return folder / "gateway.toml"


def upstream_at(comp_id, bound_socket):
    port = bound_socket.getsockname()[1]
    return f'[[upstream]]\ncomp_id = "{comp_id}"\nfix = "4.4"\naddress = "127.0.0.1:{port}"\n'


def write_config_from(page, folder, bound_socket):
    tables = re.search(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)[1]
    tables = re.sub(r'(?m)^address = ".*"', f'address = "127.0.0.1:{bound_socket.getsockname()[1]}"', tables)
    tables = re.sub(r"(?m)^backup_addresses = .*", "", tables)
    tables = re.sub(r'password_env = ".*"', 'password_env = "PASSWORD"', tables)
    return write_files(folder, tables)


@contextmanager
def conversation_for(page, varco):
    """Starts what the page's parties talk to."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        venue_socket = stack.enter_context(socket.socket())
        venue_socket.bind(("127.0.0.1", 0))
        target, venue_listener = "GATEWAY", None
        if page.name == "simulator.md":
            target = "VENUE"
            command = [varco, "venue", write_config(folder, SIMULATOR), "--listen", "127.0.0.1:0"]
        elif page.name == "order-state.md":
            venue_socket.listen()
            venue_listener = venue_socket
            command = [varco, "run", write_config(folder, upstream_at("VENUE", venue_socket))]
        elif page.name in DIALECT_PAGES:
            venue_socket.listen()
            venue_listener = venue_socket
            command = [varco, "run", write_config_from(page, folder, venue_socket)]
        else:
            # The socket does not listen, so the venue for bonds is down.
            bonds = upstream_at("BONDS", venue_socket) + 'markets = ["MOT"]\n'
            command = [varco, "run", write_config(folder, SIMULATOR + bonds)]
        output = stack.enter_context(running(command, {"PASSWORD": PASSWORD}))
        yield stack.enter_context(closing(Conversation(listening_port(output), target, venue_listener)))


def main():
    varco = binary_from_arguments()
    pages = {page: steps for page in sorted((ROOT / "docs").glob("*.md")) if (steps := read_steps(page))}
    assert pages, "the manual has no `fix` blocks"
    for page, steps in pages.items():
        for step in steps:
            assert_well_framed(step.place, step.message)
        with conversation_for(page, varco) as conversation:
            conversation.play(steps)
        print(f"docs/{page.name}: {len(steps)} messages, ok")


if __name__ == "__main__":
    main()
