"""Bounds on the work that one file can ask for. Each is far above what real files need."""

from signbridge.message import msg
from signbridge.signatures.errors import OverLimit

LAYERS = 8
#: In all the layers of a file together.
SIGNERS = 500
PDF_SIGNATURES = 100
CERTIFICATES = 1000
CERTIFICATES_IN_TRUST_FILE = 20_000
#: Different certificates that answer to the name of one signer.
NAMESAKES = 8
#: Content and signature timestamps, for one signer.
TIMESTAMPS = 8
#: For one signer. A renewal is needed every few years.
ARCHIVE_TIMESTAMPS = 50
#: Different OCSP answers about one certificate.
ANSWERS = 100
#: Chains to keep for one certificate, when several lead to a trusted authority.
CHAINS = 4
#: With the signer's certificate and the trusted one.
CHAIN_LENGTH = 10
#: Issuers to try, in the search for one chain.
CHAIN_STEPS = 100
#: Digest algorithms used on one content.
DIGESTS = 16
#: Items in any other list.
RECORDS = 1000
NESTING = 32

#: For the child process that compares a PDF's revisions. It also gets four times the PDF's size in memory.
PDF_CPU_SECONDS, PDF_SECONDS, PDF_MEMORY = 15, 60, 512 << 20
#: The certificates, answers and lists in a PDF's /DSS.
PDF_VALIDATION_BYTES = 64 << 20
ZIP_ENTRIES, ZIP_BYTES = 1000, 256 << 20
#: Signed PDFs and envelopes in one ZIP file.
SIGNED_ENTRIES = 20
#: One XML file; and all the XML that is read and canonicalised for one signed file.
XML_BYTES, XML_WORK_BYTES = 16 << 20, 128 << 20


def enforce(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise OverLimit(msg("it has too many {what}: the limit is {limit}", what=what, limit=limit))
