"""What later revisions did to a signed PDF.

Other packages use only `kinds` and `review`. The other modules import pyHanko, and run only in the child process that
`review` starts.
"""
