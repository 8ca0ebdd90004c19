"""Long-term evidence: what is known of each document, and what to do next."""
