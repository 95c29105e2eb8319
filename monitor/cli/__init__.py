"""The `eegwatch` command. Each command is thin, and imports what is heavy only when it runs."""

import gc
import os
import sys


def main() -> None:
    """Run the command line, and exit with its status."""
    if sys.stderr is None:  # It was closed from the start, which some libraries cannot be imported with.
        sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123, SIM115
    try:
        # Imported here, so that Ctrl-C during start-up ends without a traceback.
        from monitor.cli.app import run

        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        # Python would otherwise spend a third of a second on collecting the imported modules as it exits.
        gc.freeze()
