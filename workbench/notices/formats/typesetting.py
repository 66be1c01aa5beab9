"""Runs typst on a document's data: in this process, or for a long document in one of its own.

Typst keeps its last ten layouts in memory, at some 200 MB for a thousand rows. A server would not
get that back.
"""

import subprocess
import sys
import threading

import typst

from workbench.errors import Refusal
from workbench.paths import TEMPLATES

_ONE_AT_A_TIME = threading.Lock()


def typeset(data: str, timestamp: int, tagged: bool = True) -> bytes:
    """With its own fonts and a fixed time, every host makes the same file."""
    return typst.compile(
        (TEMPLATES / "notices" / "document.typ").read_bytes(),
        ignore_system_fonts=True,
        sys_inputs={"document": data},
        timestamp=timestamp,
        pdf_tags=tagged,
    )


def typeset_apart(data: str, timestamp: int) -> bytes:
    """Without tags for screen readers, which would make a long table too large to mail."""
    with _ONE_AT_A_TIME:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, str(timestamp)], input=data.encode(), capture_output=True
        )
    if child.returncode:
        cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "it may lack memory"
        raise Refusal(f"The PDF could not be made ({cause}). The other formats hold the same content.")
    return child.stdout


if __name__ == "__main__":
    sys.stdout.buffer.write(typeset(sys.stdin.buffer.read().decode(), int(sys.argv[1]), tagged=False))
