"""Finds out what the notebooks hold, and shows it to the flows.

`survey` searches the notebooks. Where a search fails or is cut off, `gaps` tries again and then reads the pages.
`subscribers` passes the entries on. An entry's marker proves nothing, so each flow examines the entries that it needs.
"""
