"""The commands of `ntype-phd`: one module each, with `add_arguments` and `run`."""
