"""Our signing key, and the keys on file for peers."""

import base64
import hashlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Self

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat

from tvws.errors import ExchangeError, InputError
from tvws.exchange import xml
from tvws.settings import Settings
from tvws.storage import durable
from tvws.storage.home import Home
from tvws.times import years_after

NEW_KEY_BITS = 3072
MIN_KEY_BITS = 2048

_MAX_KEY_FILE_BYTES = 2**20


def key_path(settings: Settings) -> Path:
    return Home.of(settings).signing_key


@dataclass(frozen=True, slots=True)
class SigningKey:
    key: rsa.RSAPrivateKey
    certificate: x509.Certificate

    @classmethod
    def generate(cls, registrar: str, time: datetime, bits: int = NEW_KEY_BITS) -> Self:
        """The certificate only carries the key: peers trust the copy that they have on file."""
        key = rsa.generate_private_key(65537, bits)
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, registrar)])
        validity = time - timedelta(days=1), years_after(time, 20)
        builder = x509.CertificateBuilder(
            name, name, key.public_key(), x509.random_serial_number(), *validity
        )
        return cls(key, builder.sign(key, hashes.SHA256()))

    @classmethod
    def load(cls, path: Path) -> Self:
        if not path.is_file():
            raise InputError(f"there is no signing key at {path}; make one with `tvws exchange keygen`")
        data = path.read_bytes()
        with suppress(ValueError, TypeError, UnsupportedAlgorithm):
            key, certificate = (
                serialization.load_pem_private_key(data, None),
                x509.load_pem_x509_certificate(data),
            )
            if isinstance(key, rsa.RSAPrivateKey) and key.public_key() == certificate.public_key():
                return cls(key, certificate)
        raise InputError(f"{path} must hold an unencrypted RSA key and its certificate, both in PEM")

    def save(self, path: Path) -> Path:
        """Gives the path of the certificate, which is for the peers."""
        path.parent.mkdir(parents=True, exist_ok=True)
        public = self.certificate.public_bytes(Encoding.PEM)
        with durable.atomic_file(path, 0o600) as file:
            file.write(self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()) + public)
        certificate = path.with_name("certificate.pem" if path.name != "certificate.pem" else "public.pem")
        durable.replace_text(certificate, public.decode())
        return certificate

    @property
    def secret(self) -> bytes:
        """For transaction ids that only we can issue."""
        private = self.key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
        return hashlib.sha256(b"transaction ids" + private).digest()


def fingerprint(key: rsa.RSAPublicKey) -> str:
    digest = hashlib.sha256(key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).digest()
    return f"SHA256:{base64.b64encode(digest).decode().rstrip('=')}"


def peer_key(path: Path) -> rsa.RSAPublicKey:
    """From a certificate or a public key, in PEM or DER, or from XML that has an RSAKeyValue."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_KEY_FILE_BYTES)
    except OSError as error:
        raise ExchangeError(f"its key {path} cannot be read: {error.strerror}") from None
    for read in (
        x509.load_pem_x509_certificate,
        x509.load_der_x509_certificate,
        serialization.load_pem_public_key,
        serialization.load_der_public_key,
        _key_value,
    ):
        try:
            found = read(data)
            key = found.public_key() if isinstance(found, x509.Certificate) else found
        except (ValueError, KeyError, UnsupportedAlgorithm, ExchangeError):
            continue
        if isinstance(key, rsa.RSAPublicKey) and key.key_size >= MIN_KEY_BITS:
            return key
    raise ExchangeError(
        f"its key {path} is not an RSA certificate or public key of {MIN_KEY_BITS} bits or more"
    )


def _key_value(data: bytes) -> rsa.RSAPublicKey:
    numbers = {
        xml.local_name(each): int.from_bytes(base64.b64decode(each.text or ""))
        for each in xml.parse(data).iter("{*}Modulus", "{*}Exponent")
    }
    return rsa.RSAPublicNumbers(numbers["Exponent"], numbers["Modulus"]).public_key()
