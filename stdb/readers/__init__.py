"""From the bytes of a file to frames that pandera has validated."""
