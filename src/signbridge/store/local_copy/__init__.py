"""The local copy: `folders` is the disk, `index` is what the database knows of it, `facts` is its JSON."""
