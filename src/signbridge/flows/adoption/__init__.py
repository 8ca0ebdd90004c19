"""What the notebooks hold.

`survey` searches them, `gaps` makes up for a search that failed or was cut off, and `audience` shows the stories
what turns up. All of that is a claim: each story examines its own.
"""
