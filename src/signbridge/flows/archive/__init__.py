"""From Paperless to the notebook: `discovery` finds signatures, `filing` files them, `audit` reads them back."""
