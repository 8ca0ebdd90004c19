"""How anything gets into a notebook: the safe write, and the notebooks, pages, attachments and remarks on it."""
