"""Timing on a shared machine, whose speed drifts."""

import time

import numpy as np


def in_turn(*works, repeats=9):
    """(repeat, work) CPU seconds. Rivals take turns, so that each pair meets the same conditions."""
    seconds = np.zeros((repeats, len(works)))
    for repeat, at in np.ndindex(seconds.shape):
        start = time.process_time()
        works[at]()
        seconds[repeat, at] = time.process_time() - start
    return seconds


def cpu_seconds(work, repeats=3):
    return in_turn(work, repeats=repeats).min()
