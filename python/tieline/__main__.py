"""The `tieline` command."""

import signal
import sys

from . import _native

# `solve` starts a process for each region. Each loads the extension alone, which is quick.
CHILD = """
import sys
from importlib.machinery import ExtensionFileLoader, ModuleSpec
loader = ExtensionFileLoader("tieline._native", sys.argv[1])
native = loader.create_module(ModuleSpec(loader.name, loader, origin=loader.path))
loader.exec_module(native)
sys.exit(native.main(sys.argv[2:], []))
"""


def main() -> None:
    """Runs the command that the process was started with."""
    # The command takes Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    launcher = [sys.executable, "-I", "-S", "-c", CHILD, _native.__file__]
    sys.exit(_native.main(sys.argv[1:], launcher))


if __name__ == "__main__":
    main()
