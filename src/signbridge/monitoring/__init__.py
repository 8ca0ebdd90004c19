"""The ways to watch signbridge: health, status, the page, metrics, alerts and logs."""
