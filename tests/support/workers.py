"""Work for child processes, which must be able to import it."""

import os


def square_or_die(number, progress):
    if number < 0:
        os._exit(1)
    return number**2
