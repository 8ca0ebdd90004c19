"""How the local copy is stored.

`folders` reads and writes the disk, `index` is what the database knows of it, `facts` makes the files that describe
a document, and `pending` holds signed files that have not reached their folder yet.
"""
