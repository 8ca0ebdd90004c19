"""Makes long-term files: the requests for proof, the attributes that hold it, and the envelope with them added."""
