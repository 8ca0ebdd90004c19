"""The sandbox's provider, read by another library, so that it and signbridge cannot share a mistake."""

import aiohttp
import pytest
from asn1crypto import tsp
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509 import ocsp

from signbridge.sandbox.provider import DAY, YEAR


async def ask(url, kind=None, body=None):
    async with aiohttp.ClientSession() as session:
        method = session.post(url, data=body, headers={"Content-Type": kind}) if kind else session.get(url)
        async with method as reply:
            return await reply.read()


@pytest.fixture
def provider(world):
    world.sandbox.provider.scheme = "ecdsa"
    return world.sandbox.provider


async def test_ocsp_and_the_lists_follow_a_hold_and_its_release(provider):
    ada = provider.person("Ada")
    certificate, issuer = (x509.load_der_x509_certificate(each.certificate) for each in (ada, ada.issuer))
    (access,) = certificate.extensions.get_extension_for_class(x509.AuthorityInformationAccess).value
    builder = ocsp.OCSPRequestBuilder().add_certificate(certificate, issuer, hashes.SHA1())
    request = builder.add_extension(x509.OCSPNonce(b"once"), False).build().public_bytes(serialization.Encoding.DER)
    for change, status in ((provider.hold, "REVOKED"), (provider.release, "GOOD"), (provider.revoke, "REVOKED")):
        change(ada)
        provider.skew += DAY
        answer = ocsp.load_der_ocsp_response(
            await ask(access.access_location.value, "application/ocsp-request", request)
        )
        (responder,) = answer.certificates
        responder.verify_directly_issued_by(issuer)
        responder.public_key().verify(answer.signature, answer.tbs_response_bytes, ec.ECDSA(hashes.SHA256()))
        assert answer.certificate_status.name == status
        assert answer.extensions[0].value.nonce == b"once"

    provider.skew += 7 * DAY
    (point,) = certificate.extensions.get_extension_for_class(x509.CRLDistributionPoints).value
    full = x509.load_der_x509_crl(await ask(point.full_name[0].value))
    assert full.is_signature_valid(issuer.public_key())
    assert [each.extensions[0].value.reason.name for each in full] == [
        "certificate_hold",
        "remove_from_crl",
        "key_compromise",
    ]


async def test_the_timestamp_server_gets_a_new_certificate_every_four_years(provider):
    imprint = {"hash_algorithm": {"algorithm": "sha256"}, "hashed_message": bytes(32)}
    request = tsp.TimeStampReq({"version": "v1", "message_imprint": imprint, "nonce": 77, "cert_req": True}).dump()
    ends = []
    for provider.skew in (0, 3 * YEAR, 4 * YEAR):
        reply = tsp.TimeStampResp.load(await ask(provider.timestamp_url, "application/timestamp-query", request))
        token = reply["time_stamp_token"]["content"]
        assert token["encap_content_info"]["content"].parsed["nonce"].native == 77
        ends.append(token["certificates"][0].chosen.not_valid_after.timestamp())
    assert ends[0] == ends[1] == ends[2] - 4 * YEAR
