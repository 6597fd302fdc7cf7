"""Run a command beside processes that only spin.

crowd.py COUNT COMMAND...
"""

import subprocess
import sys
from contextlib import ExitStack

SPIN = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(100_000))"

if __name__ == "__main__":
    with ExitStack() as stack:
        for _ in range(int(sys.argv[1])):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-S", "-c", SPIN])).kill)
        sys.exit(subprocess.call(sys.argv[2:]))
