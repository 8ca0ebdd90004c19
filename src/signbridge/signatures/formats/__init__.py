"""Signed files other than a bare CMS envelope: PDFs, ASiC containers and XAdES."""
