"""Setting up the interpreter of a process that does nothing but calculate."""

import gc
import sys

_SWITCH_INTERVAL_S = 0.0002  # the longest that a thread building a state keeps the loop waiting


def shorten_pauses() -> None:
    """Call once all code is loaded."""
    gc.freeze()  # or each full collection would walk the compiler's many objects
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
