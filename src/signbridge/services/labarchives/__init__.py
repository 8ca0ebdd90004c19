"""The LabArchives ELN API."""

from signbridge.services.labarchives.client import LabArchives

__all__ = ["LabArchives"]
