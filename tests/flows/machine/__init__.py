"""The state machine.

`lab` sets up the sandbox and the config. The moves are in `people`, `second_thoughts`, `changes`, `mishaps` and
`providers`. The checks are in `promises`.
"""
