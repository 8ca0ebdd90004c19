"""What the notebooks hold.

`survey` searches them, `gaps` makes up for a search that failed or was cut off, and `subscribers` shows the flows
what turns up. All of that is a claim: each flow examines its own.
"""
