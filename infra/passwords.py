"""Random secrets for the Compose file, on standard output."""

import base64
import secrets

NAMES = (
    "POSTGRES_PASSWORD",
    "REGISTRY_PASSWORD",
    "AIRFLOW_ADMIN_PASSWORD",
    "AIRFLOW_DATABASE_PASSWORD",
    "AIRFLOW_JWT_SECRET",
    "AIRFLOW_SESSION_SECRET",
    "STORE_ACCESS_KEY",
    "STORE_SECRET_KEY",
)


def generate() -> dict[str, str]:
    """In hexadecimal, since some go into URLs."""
    fernet = base64.urlsafe_b64encode(secrets.token_bytes(32)).decode()
    return {name: secrets.token_hex(32) for name in NAMES} | {"AIRFLOW_FERNET_KEY": fernet}


if __name__ == "__main__":
    print(*(f"{name}={value}" for name, value in generate().items()), "ALERT_WEBHOOK=", sep="\n")
