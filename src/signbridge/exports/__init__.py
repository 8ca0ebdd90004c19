"""What people take away: the register, one document's files, and an auditor's bundle.

Each is made as a stream of bytes, so that the command line and the web page can both pass it on.
"""
