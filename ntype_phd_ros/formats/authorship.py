"""Outdated: commands now open their outputs with `options.output`."""

wrote_config, wrote_picture = "out", "picture"
