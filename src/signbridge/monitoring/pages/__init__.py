"""The pages that a lab manager or an auditor reads, with their downloads and buttons. `monitoring.web` serves them."""
