"""Stage 1: is the message of a sane size, and is its stamp to be believed?"""
