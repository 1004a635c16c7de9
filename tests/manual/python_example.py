"""Runs examples/send_order.py against `varco demo`, and against the gateway that `varco init` writes.

    python3 tests/manual/python_example.py target/debug/varco
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from process import ROOT, TIMEOUT_SECONDS, binary_from_arguments, listening_port, running


def send_order(port, password, *flags):
    command = [sys.executable, ROOT / "examples/send_order.py", "--port", str(port), *flags]
    environment = os.environ | {"MEMBER1_PASSWORD": password}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=TIMEOUT_SECONDS)
    assert password not in result.stdout + result.stderr, result
    return result


def without_generated_values(output):
    return re.sub(r"\|(11|17|37|60)=[^|\n]+", r"|\1=", output)


def assert_output_is_as_documented(result):
    page = (ROOT / "docs/connecting.md").read_text(encoding="utf-8")
    documented = page.split("```text\n")[1].split("```")[0]
    assert result.returncode == 0, result
    assert without_generated_values(result.stdout) == without_generated_values(documented), (
        f"docs/connecting.md shows\n{documented}but the example printed\n{result.stdout}"
    )


def against_the_demo(varco):
    with running([varco, "demo", "--json", "--listen", "127.0.0.1:0"]) as output:
        demo = next(step for step in map(json.loads, output) if "listen" in step)
        password = next(member["password"] for member in demo["members"] if member["comp_id"] == "MEMBER1")
        result = send_order(demo["listen"].rsplit(":", 1)[1], password)
        # The demo's sample members are trading, so the order may be filled as well.
        assert result.returncode == 0 and "|150=0|" in result.stdout, result


def against_a_new_gateway(varco, folder):
    subprocess.run([varco, "init", folder], check=True, stdout=subprocess.DEVNULL)
    config = folder / "gateway.toml"
    text = config.read_text(encoding="utf-8")
    assert 'listen = "127.0.0.1:9880"' in text, "the example's default address is out of date"
    config.write_text(text.replace("127.0.0.1:9880", "127.0.0.1:0"), encoding="utf-8")
    password = re.search(r"MEMBER1_PASSWORD=(.+)", (folder / "passwords.env").read_text())[1]

    with running([varco, "run", config]) as output:
        port = listening_port(output)
        assert_output_is_as_documented(send_order(port, password))
        # A second run must work too, with the first one's sequence numbers and order in place.
        assert_output_is_as_documented(send_order(port, password))

        rejected = send_order(port, password, "--price", "16")
        assert rejected.returncode == 1 and "|58=PRICE_COLLAR: " in rejected.stdout, rejected
        malformed = send_order(port, password, "--quantity", "many")
        assert malformed.returncode == 1 and "<- 35=3|" in malformed.stdout, malformed
        refused = send_order(port, "not-the-password")
        assert refused.returncode == 1 and "the password is wrong" in refused.stderr, refused


if __name__ == "__main__":
    binary = binary_from_arguments()
    against_the_demo(binary)
    with tempfile.TemporaryDirectory() as temporary:
        against_a_new_gateway(binary, Path(temporary))
    print("examples/send_order.py: ok")
