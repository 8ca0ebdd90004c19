"""What signbridge does: archive, audit, review and signing, and the parts that they share."""
