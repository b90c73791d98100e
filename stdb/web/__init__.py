"""The local web page of `stdb serve`, a thin layer over the Python interface.

Each form stands for a command. The command line's parser reads it, so both accept the same values.
"""
