"""The state machine: a `lab`, what `people` do in it, its `mishaps`, and the `promises` that must hold."""
