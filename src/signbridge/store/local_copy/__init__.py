"""How the local copy is stored.

`folders` reads and writes the disk, `disk_thread` keeps that work off the event loop, `index` is what the database
knows of the disk, `facts` makes the files that describe a document, and `pending` holds signed files that have not
reached their folder yet.
"""
