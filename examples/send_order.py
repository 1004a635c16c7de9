#!/usr/bin/env python3
"""Log on to a Varco gateway with FIX 4.4, send one order, print the replies and log out.

The password is read from the variable COMPID_PASSWORD, such as MEMBER1_PASSWORD, or from a prompt.

This shows the protocol and is no FIX engine: it stores nothing, sends no periodic heartbeats and
cannot resend. It therefore resets the sequence numbers at every logon.
"""

import argparse
import getpass
import os
import socket
import sys
import uuid
from datetime import datetime, timezone

SOH = "\x01"  # Ends every field.
TIMEOUT_SECONDS = 30

# A value for each tag. That is enough here, since none of these messages has a repeating group.
Fields = dict[int, str]


def utc_now() -> str:
    return datetime.now(timezone.utc).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def encode(fields: Fields) -> bytes:
    """Put BeginString(8) and BodyLength(9) before the fields, and CheckSum(10) after them."""
    body = "".join(f"{tag}={value}{SOH}" for tag, value in fields.items()).encode()
    message = f"8=FIX.4.4{SOH}9={len(body)}{SOH}".encode() + body
    return message + f"10={sum(message) % 256:03}{SOH}".encode()


def show(arrow: str, fields: Fields) -> None:
    """Print a message without its framing, its CompIDs and its password."""
    shown = (f"{tag}={value}" for tag, value in fields.items() if tag not in (8, 9, 10, 49, 52, 56, 554))
    print(arrow, "|".join(shown))


class Session:
    def __init__(self, connection: socket.socket, sender: str, target: str) -> None:
        self.connection = connection
        self.sender = sender
        self.target = target
        self.next_seq_num = 1
        self.received = b""

    def send(self, msg_type: str, body: Fields) -> None:
        header = {35: msg_type, 49: self.sender, 56: self.target, 34: str(self.next_seq_num), 52: utc_now()}
        self.connection.sendall(encode(header | body))
        self.next_seq_num += 1
        show("->", header | body)

    def receive(self) -> Fields:
        """Read one message, and answer it if it is a TestRequest."""
        message: Fields = {}
        while 10 not in message:  # CheckSum is the last field.
            tag, _, value = self.read_field().partition("=")
            message[int(tag)] = value
        show("<-", message)
        if message[35] == "1":
            self.send("0", {112: message[112]})
        return message

    def read_field(self) -> str:
        while SOH.encode() not in self.received:
            data = self.connection.recv(4096)
            if not data:
                raise ConnectionError("the gateway closed the connection")
            self.received += data
        field, _, self.received = self.received.partition(SOH.encode())
        return field.decode(errors="replace")


def log_on(session: Session, password: str) -> None:
    # No encryption, a heartbeat interval of 30 s, and sequence numbers from 1.
    session.send("A", {98: "0", 108: "30", 141: "Y", 554: password})
    reply = session.receive()
    if reply[35] != "A":
        raise ConnectionError(reply.get(58, "the logon was refused"))


def buy(session: Session, symbol: str, quantity: str, price: str) -> bool:
    """Send a limit order, and return whether it was accepted."""
    cl_ord_id = uuid.uuid4().hex[:12]  # The gateway rejects a ClOrdID that has been used before.
    session.send("D", {11: cl_ord_id, 55: symbol, 54: "1", 38: quantity, 40: "2", 44: price, 60: utc_now()})
    while True:
        reply = session.receive()
        # Reports on earlier orders may come first.
        if reply[35] == "8" and reply.get(11) == cl_ord_id:
            return reply[39] != "8"  # OrdStatus 8 is Rejected.
        if reply[35] in ("3", "j"):  # A Reject or a BusinessMessageReject.
            return False


def log_out(session: Session) -> None:
    session.send("5", {})
    # The gateway counts all that it sent before its own Logout as delivered, so read it all.
    while session.receive()[35] != "5":
        pass


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for flag, default, meaning in [
        ("--host", "127.0.0.1", "the gateway's host"),
        ("--sender", "MEMBER1", "your CompID"),
        ("--target", "GATEWAY", "the gateway's CompID"),
        ("--symbol", "ALFA", "the instrument to buy"),
        ("--quantity", "100", "the order's quantity"),
        ("--price", "9.5", "the order's limit price"),
    ]:
        parser.add_argument(flag, default=default, help=f"{meaning} (default: {default})")
    parser.add_argument("--port", type=int, default=9880, help="the gateway's port (default: 9880)")
    args = parser.parse_args()
    password = os.environ.get(f"{args.sender}_PASSWORD") or getpass.getpass(f"Password of {args.sender}: ")

    try:
        with socket.create_connection((args.host, args.port), TIMEOUT_SECONDS) as connection:
            session = Session(connection, args.sender, args.target)
            log_on(session, password)
            accepted = buy(session, args.symbol, args.quantity, args.price)
            log_out(session)
    except OSError as error:
        print(f"error: {args.host}:{args.port}: {error}", file=sys.stderr)
        return 1
    return 0 if accepted else 1


if __name__ == "__main__":
    sys.exit(main())
