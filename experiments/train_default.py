"""Retrain all that the default's gait stages ship with, and print how well it generalises.

python experiments/train_default.py    (HAAPDR_SHARED holds corpus/; about an hour on two cores)
"""

import subprocess
import sys
from pathlib import Path

from fitted_numbers import forget

# The scripts of one line run side by side. Each line loads what the lines before it wrote.
ROUNDS = [
    ["train_gait.py shipped", "train_gait.py 0 1 2 3 4"],
    ["fit_smoother.py"],
    ["fit_solver.py"],
    ["fit_uncertainty.py"],
    ["left_out.py", "ingredients.py"],
]

if __name__ == "__main__":
    forget()
    for calls in ROUNDS:
        running = [
            subprocess.Popen([sys.executable, Path(__file__).with_name(script), *arguments])
            for script, *arguments in map(str.split, calls)
        ]
        statuses = [process.wait() for process in running]
        if any(statuses):
            sys.exit(f"{' or '.join(calls)} failed.")
