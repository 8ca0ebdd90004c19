"""What the notebooks hold: `survey` finds what an earlier database wrote, and `changes` watches for edits."""
