"""The fused filter: existence, type, association, births and what to publish.

It knows no geometry. `contracts.py` says what it asks of a space and of a sensor model.
"""
