"""Stage 2: scans wait in order of stamp until no earlier one is still to come."""
