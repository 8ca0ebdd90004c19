"""The names by which the config, the store and the metrics know the three services."""

PAPERLESS, LABARCHIVES, ANNOTATE = "paperless", "labarchives", "annotate"
