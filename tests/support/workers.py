"""Work for child processes, which must be able to import it."""

import os
import time


def square_or_die(number, progress):
    if number < 0:
        os._exit(1)
    return number**2


def announce_and_wait(seconds, progress):
    """It never looks whether it was cancelled, as in one long solve."""
    print("at work\n", end="", flush=True)  # one write, so that two workers' lines cannot mix
    time.sleep(seconds)
