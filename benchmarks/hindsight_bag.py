"""`ntype-phd track --hindsight` on a one-hour bag against a six-minute one."""

from benchmarks.bag import rows
from benchmarks.table import print_table

if __name__ == "__main__":
    print_table(rows("--hindsight"))
