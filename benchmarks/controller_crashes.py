"""The suite's crash test, for many rounds: python -m benchmarks.controller_crashes

It stops at the first service, link state, lease, table or answer that differs from what a client was told.
Backups are taken throughout, and the latest is opened after each kill.
Other flags go to `serve`. With --restore, links are also drained, tables retune, and the network changes.
"""

import argparse
import tempfile
from pathlib import Path

from opdpp.cli.console import print_columns
from tests.support.crashes import crash_rounds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--grooming", action="store_true", help="share lightpaths and limit pools; implies --restore")
    arguments, serve_flags = parser.parse_known_args()
    serve_flags += ["--restore"] * arguments.grooming
    with tempfile.TemporaryDirectory() as scratch:
        counts = crash_rounds(
            Path(scratch), arguments.rounds, arguments.seed, *serve_flags, grooming=arguments.grooming
        )
    print(f"{arguments.rounds} kills, nothing lost or leaked. Answers to each client, and requests in doubt at a kill:")
    print_columns((name, f"{count:,}") for name, count in counts.items())


if __name__ == "__main__":
    main()
