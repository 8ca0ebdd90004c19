"""`make system-test`: the unit under a real systemd, and the image that the Dockerfile builds."""
