"""Reads the raw FIX messages out of a page of the manual.

They are in code blocks marked `fix`. `NAME -> ...` is a message that NAME sends, and `NAME <- ...` is
one that it receives. An indented line continues a message, and a line that starts with # is a comment.
"""

import re
from dataclasses import dataclass


@dataclass
class Step:
    place: str
    party: str
    is_sent: bool
    message: str


def read_steps(page):
    steps = []
    in_block = False
    for number, line in enumerate(page.read_text(encoding="utf-8").splitlines(), start=1):
        place = f"{page.name}:{number}"
        if line.startswith("```"):
            in_block = line == "```fix"
        elif not in_block:
            continue
        elif line.startswith(" "):
            steps[-1].message += line.strip()
        elif line and not line.startswith("#"):
            match = re.fullmatch(r"(\w+) +(->|<-) (8=.*)", line)
            assert match, f"{place}: expected NAME -> MESSAGE or NAME <- MESSAGE"
            steps.append(Step(place, party=match[1], is_sent=match[2] == "->", message=match[3]))
    return steps


def fields_of(message):
    """Every field but BodyLength and CheckSum, in order."""
    pairs = (field.split("=", 1) for field in message.removesuffix("|").split("|"))
    return [(int(tag), value) for tag, value in pairs if tag not in ("9", "10")]


def encode(fields):
    """The inverse of `fields_of`."""
    (_, begin_string), *rest = fields
    body = "".join(f"{tag}={value}|" for tag, value in rest)
    message = f"8={begin_string}|9={len(body.encode())}|{body}"
    return f"{message}10={sum(to_wire(message)) % 256:03}|"


def to_wire(message):
    return message.replace("|", "\x01").encode()


def assert_well_framed(place, message):
    correct = encode(fields_of(message))
    assert message == correct, f"{place}: wrong BodyLength or CheckSum\n    it is {message}\nshould be {correct}"
