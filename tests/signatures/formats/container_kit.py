"""Writes ASiC containers and XAdES signatures.

The XML is written in its canonical form by hand, so that a mistake in canonicalisation cannot hide on both sides.
"""

import base64
import warnings
import zipfile
from io import BytesIO
from urllib.parse import quote

from signbridge.sandbox import authority, envelopes
from signbridge.signatures.revocation.evidence import NO_EVIDENCE
from signbridge.signatures.verify import examine_file
from tests.signatures import kit

FILES = {"contract.txt": kit.TEXT, "додаток 1.txt": b"Annex"}
DS, XADES = 'xmlns="http://www.w3.org/2000/09/xmldsig#"', 'xmlns="http://uri.etsi.org/01903/v1.3.2#"'
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
ENVELOPED = "http://www.w3.org/2000/09/xmldsig#enveloped-signature"
GOST = "http://www.w3.org/2001/04/xmlenc#gost34311"
DSTU = "http://www.w3.org/2001/04/xmldsig-more#dstu4145-gost34311"
DOCUMENT = "<order><price>100</price>\n{}\n</order>"


def examined(data, evidence=NO_EVIDENCE):
    return examine_file(data, None, kit.SANDBOX, evidence)


def zipped(entries, method=zipfile.ZIP_DEFLATED):
    """`entries` is a dictionary, or a list of pairs."""
    with zipfile.ZipFile(output := BytesIO(), "w", method) as archive, warnings.catch_warnings(action="ignore"):
        for name, data in entries.items() if isinstance(entries, dict) else entries:
            archive.writestr(name, data)
    return output.getvalue()


def b64(data):
    return base64.b64encode(data).decode()


def digest_of(data, method=GOST, namespace=""):
    value = b64(envelopes.fingerprint(data if isinstance(data, bytes) else data.encode()))
    return f'<DigestMethod{namespace} Algorithm="{method}"></DigestMethod><DigestValue{namespace}>{value}</DigestValue>'


def manifest(files, signed_by, method=GOST):
    listed = "".join(
        f'<DataObjectReference URI="{quote(name)}">{digest_of(data, method, f" {DS}")}</DataObjectReference>'
        for name, data in files.items()
    )
    root = '<ASiCManifest xmlns="http://uri.etsi.org/02918/v1.2.1#">'
    return f'{root}<SigReference URI="{signed_by}"/>{listed}</ASiCManifest>'.encode()


def detached(data, holder=kit.ADA):
    return envelopes.signature_by(holder, envelopes.fingerprint(data), kit.THEN)


def token(data, at=kit.THEN + 60):
    return envelopes.make_timestamp(envelopes.fingerprint(data if isinstance(data, bytes) else data.encode()), at)


def with_cades(files=FILES, method=GOST):
    """The entries of an ASiC-E container."""
    listing = manifest(files, "META-INF/signature1.p7s", method)
    own = {"META-INF/ASiCManifest1.xml": listing, "META-INF/signature1.p7s": detached(listing)}
    return {"mimetype": b"application/vnd.etsi.asic-e+zip", **files, **own}


def with_archive_manifest(entries, number=1):
    name = f"META-INF/timestamp{number}.tst"
    listing = manifest(entries, name)
    return {
        **entries,
        f"META-INF/ASiCArchiveManifest{number}.xml": listing,
        name: token(listing, kit.THEN + 60 * number),
    }


def reference(uri, data, *transforms):
    steps = "".join(f'<Transform Algorithm="{each}"></Transform>' for each in transforms)
    return f'<Reference URI="{uri}">{steps and f"<Transforms>{steps}</Transforms>"}{digest_of(data)}</Reference>'


def xades(references, *, holder=kit.ADA, name="s", method=DSTU, bound=None, stamped=False, unsigned=""):
    """One Signature element. `bound` is the holder whose certificate it signs, if that is not the signer."""
    properties = (
        f'<SignedProperties {XADES} Id="{name}-properties"><SigningTime>2023-11-15T00:13:20+02:00</SigningTime>'
        f"<CertDigest>{digest_of((bound or holder).certificate, namespace=f' {DS}')}</CertDigest></SignedProperties>"
    )
    info = (
        f'<SignedInfo {DS}><CanonicalizationMethod Algorithm="{EXCLUSIVE}"></CanonicalizationMethod>'
        f'<SignatureMethod Algorithm="{method}"></SignatureMethod>{"".join(references)}'
        f"{reference(f'#{name}-properties', properties, EXCLUSIVE)}</SignedInfo>"
    )
    value = f'<SignatureValue {DS} Id="{name}-value">{b64(holder.sign(info.encode()))}</SignatureValue>'
    chain = "".join(f"<X509Certificate>{b64(each)}</X509Certificate>" for each in (holder.certificate, *holder.issuers))
    if stamped:
        unsigned = (
            f'<SignatureTimeStamp><CanonicalizationMethod {DS} Algorithm="{EXCLUSIVE}"/>'
            f"<EncapsulatedTimeStamp>{b64(token(value))}</EncapsulatedTimeStamp></SignatureTimeStamp>{unsigned}"
        )
    return (
        f'<Signature {DS} Id="{name}">{info}{value}<KeyInfo><X509Data>{chain}</X509Data></KeyInfo><Object>'
        f"<QualifyingProperties {XADES}>{properties}<UnsignedProperties><UnsignedSignatureProperties>{unsigned}"
        "</UnsignedSignatureProperties></UnsignedProperties></QualifyingProperties></Object></Signature>"
    )


def enveloped(*more, **how):
    return DOCUMENT.format(xades([reference("", DOCUMENT.format(""), ENVELOPED), *more], **how)).encode()


def with_xades(files=FILES, **how):
    signature = xades([reference(quote(name), data) for name, data in files.items()], **how)
    return {
        "mimetype": b"application/vnd.etsi.asic-e+zip",
        **files,
        "META-INF/signatures.xml": f"<all>{signature}</all>",
    }


def revocation_values(crls):
    return "".join(f"<EncapsulatedCRLValue>{b64(each)}</EncapsulatedCRLValue>" for each in crls)


BOB = authority.person("Bob")
