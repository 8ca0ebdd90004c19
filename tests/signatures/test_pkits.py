"""NIST's suite of certificate chains (PKITS). Without the samples these tests skip."""

import json
import re
import zipfile
from collections import Counter

import pytest

from signbridge.signatures.certificates import Certificate
from signbridge.signatures.integrity import Finding
from signbridge.signatures.judging import Examined, judge
from signbridge.signatures.revocation.evidence import evidence_from
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import Integrity
from tests.signatures.kit import THEN
from tests.signatures.test_samples import SAMPLES

pytestmark = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the samples are not there")

#: How many valid chains are refused, by the feature that the reason names. docs/signatures.md lists them.
REFUSED = {
    "name constraints": 16,
    "policy constraints": 13,
    "policy mappings": 7,
    "separate key": 6,
    "an indirect one": 7,
    "relative or indirect distribution point": 3,
    "split by reason": 2,
    "DSA": 2,
}


@pytest.fixture(scope="module")
def results():
    """Each case that needs no policy settings, with the verdict on an intact signature by its certificate."""
    with zipfile.ZipFile(SAMPLES / "pkits/pkits.zip") as suite:
        trusted = Authorities([Certificate(suite.read("certs/TrustAnchorRootCertificate.crt"))])

        def verdict(case):
            signer = Certificate(suite.read(f"certs/{case['cert']}"))
            others = [suite.read(f"certs/{name}") for name in case.get("other_certs", [])]
            lists = [suite.read(f"crls/{name}") for name in ["TrustAnchorRootCRL.crl", *case.get("crls", [])]]
            signature = Examined("", Finding(Integrity.INTACT, "", (signer,)), claimed_at=THEN)
            return judge(signature, trusted.with_clock(lambda: THEN), evidence_from(others, (), lists))

        return [(case, verdict(case)) for case in json.loads(suite.read("pkits.json")) if "params" not in case]


def test_no_invalid_chain_is_valid(results):
    invalid = [(case["name"], verdict.validity) for case, verdict in results if "error" in case]
    assert len(invalid) == 121
    assert [name for name, validity in invalid if validity == "valid"] == []


def test_a_valid_chain_is_refused_only_for_a_feature_that_the_reason_names(results):
    refused = [verdict for case, verdict in results if "error" not in case and verdict.validity != "valid"]
    assert {each.validity for each in refused} == {"indeterminate"}
    reasons = [re.sub("“.*”", "", each.reason) for each in refused]
    assert Counter(next((name for name in REFUSED if name in each), each) for each in reasons) == REFUSED
