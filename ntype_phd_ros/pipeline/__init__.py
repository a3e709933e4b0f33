"""From messages to published tracks, with no ROS import.

`pipeline.py` hands each message through six stages. Their folders sort in that order, and each
answers one question:

    admit/    Can the message be used, and is its stamp to be believed?
    hold/     Whose turn is it, and must it wait for another detector?
    locate/   Where was the sensor at that stamp?
    prepare/  Which clean scans does the message hold?
    step/     What are the tracks now?
    tick/     When do they go out, and under which stamp?

All share `clock.py`, which only measures waits, and `ledger.py`, which counts what is dropped.
"""
