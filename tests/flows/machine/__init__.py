"""The state machine.

`lab` is the setting. The moves are in `people`, `second_thoughts`, `changes` and `mishaps`. `promises` has the checks.
"""
