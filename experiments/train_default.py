"""Retrain all that the default pipeline ships with, and print what each ingredient contributes.

python experiments/train_default.py    (HAAPDR_SHARED holds corpus/)
"""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    # Each in a process of its own, which loads what the one before wrote.
    for script in ("train_motion.py", "fit_solver.py", "ingredients.py"):
        subprocess.run([sys.executable, Path(__file__).with_name(script)], check=True)
