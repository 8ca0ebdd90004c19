"""From the notebook to Paperless: `sending` follows a "#sign" caption, `progress` reports back."""
