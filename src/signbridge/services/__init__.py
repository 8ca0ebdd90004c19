"""Clients for the three services, and the transport that they share."""
