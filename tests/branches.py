"""`make coverage`: the share of the library's branches that were taken, leaving lines aside."""

import json
import sys
from pathlib import Path

LEAST = 0.9

if __name__ == "__main__":
    totals = json.loads(Path(sys.argv[1]).read_text())["totals"]
    taken, every = totals["covered_branches"], totals["num_branches"]
    print(f"Branches covered: {taken:,} of {every:,}, or {taken / every:.1%}")
    sys.exit(taken / every < LEAST)
