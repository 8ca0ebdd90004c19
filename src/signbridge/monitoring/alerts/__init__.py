"""Tells people when something needs them: through a webhook, through Apprise, and by stopping a heartbeat."""

from signbridge.monitoring.alerts.sender import Alerts

__all__ = ["Alerts"]
