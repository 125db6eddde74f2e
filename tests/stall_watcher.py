"""A process that measures how late the machine wakes it, with a thread on each core since one can stall alone.

It answers each line of its input with the seconds of the longest delay since the line before.
"""

import os
import sys
import threading
import time

PERIOD = 0.005

due, delays = {}, [0.0]


def watch(core):
    if core is not None:
        os.sched_setaffinity(0, {core})  # of this thread
    while True:
        # From one reading of the clock to the next, so that no moment goes unwatched.
        now = time.perf_counter()
        if (delay := now - due.get(core, now)) > delays[-1]:
            delays.append(delay)
        due[core] = now + PERIOD
        time.sleep(PERIOD)


if __name__ == "__main__":
    for core in os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else [None]:
        threading.Thread(target=watch, args=(core,), daemon=True).start()
    for _ in sys.stdin:
        now = time.perf_counter()
        overdue = [now - moment for moment in list(due.values())]  # a thread may not have woken yet
        due.update(dict.fromkeys(list(due), now + PERIOD))
        past, delays = delays, [0.0]
        print(max(past + overdue), flush=True)
