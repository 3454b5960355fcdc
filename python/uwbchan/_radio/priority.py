"""Puts the threads that move samples before the computer's other work."""

from __future__ import annotations

import gc
import os
import sys
from contextlib import ExitStack, suppress

_SWITCH_SECONDS = 1e-4  # that a thread waits before it asks for the GIL


def put_samples_first(stack: ExitStack, is_inherited: bool) -> None:
    """For this thread until `stack` closes, and if it `is_inherited` for those that it starts.

    Another thread would hold the GIL for 5 ms, and a full collection takes tens of ms. Real-time
    priority is taken where the user may have it.
    """
    stack.callback(sys.setswitchinterval, sys.getswitchinterval())
    sys.setswitchinterval(_SWITCH_SECONDS)
    stack.callback(gc.unfreeze)
    gc.freeze()
    with suppress(AttributeError, OSError):
        policy, level = os.sched_getscheduler(0), os.sched_getparam(0)
        if policy & ~os.SCHED_RESET_ON_FORK == os.SCHED_OTHER:  # or else the user has chosen
            flag = 0 if is_inherited else os.SCHED_RESET_ON_FORK
            os.sched_setscheduler(0, os.SCHED_RR | flag, os.sched_param(1))
            # With the flag, which only root may clear.
            stack.callback(os.sched_setscheduler, 0, policy | flag, level)
