"""The window: the only place that imports Qt. Importing this package, or `probe`, does not."""
