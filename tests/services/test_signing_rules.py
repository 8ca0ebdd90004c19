"""The published signing rules, against values from outside this project."""

import base64

import pytest

from signbridge.config.authenticator import read_authenticator
from signbridge.config.schema import REGIONS, LabArchivesConfig
from signbridge.services.annotate.client import sign as sign_annotate
from signbridge.services.labarchives.session import sign as sign_labarchives


def test_the_labarchives_example():
    assert sign_labarchives("0234wedkfjrtfd34er", "1234567890", "entry_attachment", 264433207000) == (
        "mT7pS+KgqlNseR0bo4YLQOVIsgOugMWzlQGllInXS25Q7VpA6lRmL0nUq/UUdrlF+WV7POYE1vcwvN/pnac7bw=="
    )


def test_the_annotate_example():
    signature = sign_annotate(
        "not-a-real-key", "listNotes.php", "admin@example.org", 1700000001, "reviewer@example.org"
    )
    assert signature == "RIUCcR/oe+DWOWLBlD4ZJg+wjOI="


@pytest.mark.parametrize(
    ("time", "code"),
    [(59, 94287082), (1111111109, 7081804), (1111111111, 14050471), (1234567890, 89005924), (20000000000, 65353130)],
)
def test_the_rfc_6238_vectors(time, code):
    assert read_authenticator(base64.b32encode(b"12345678901234567890").decode()).code(time) == code % 10**6


def test_each_region_has_its_host():
    keys = {"access_key_id": "a", "access_password": "b", "uid": "c"}
    assert [str(LabArchivesConfig(region=region.upper(), **keys).base) for region in REGIONS] == [
        *(f"https://{prefix}api.labarchives.com" for prefix in ("", "ca", "au", "uk", "eu")),
        "https://api.labarchives-gov.com",
    ]
