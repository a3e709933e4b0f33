"""Sensor models: what each kind of detector would report for an object, and with what noise."""
