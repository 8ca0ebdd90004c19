"""Throw-away keys and certificates."""

import ipaddress
import ssl
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


def certificate(name, issuer=None, hosts=()):
    """A CA or, with an issuer, a server certificate for 127.0.0.1. Like many institutions', they lack key ids."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    issuer_key, issuer_name = (issuer[0], issuer[1].subject) if issuer else (key, subject)
    builder = x509.CertificateBuilder(
        issuer_name,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        *((now + timedelta(days)).replace(tzinfo=None) for days in (-1, 1)),
    ).add_extension(x509.BasicConstraints(ca=issuer is None, path_length=None), critical=True)
    if issuer:
        address = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
        builder = builder.add_extension(
            x509.SubjectAlternativeName([address, *map(x509.DNSName, hosts)]), critical=False
        )
    return key, builder.sign(issuer_key, hashes.SHA256())


def private_ca(folder, hosts=()):
    """Returns the CA's file, and a server context with a certificate from it."""
    authority, pem = certificate("Example CA"), serialization.Encoding.PEM
    key, cert = certificate("127.0.0.1", authority, hosts)
    (folder / "ca.pem").write_bytes(authority[1].public_bytes(pem))
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "server.pem").write_bytes(secret + cert.public_bytes(pem))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "server.pem")
    return folder / "ca.pem", context
