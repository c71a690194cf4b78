"""An S3 server on loopback: SeaweedFS, as in the Compose file, if it is installed, or else moto's."""

import shutil
import sys

from infra.stack import LOOPBACK, free_port

KEYS = {"AWS_ACCESS_KEY_ID": "id", "AWS_SECRET_ACCESS_KEY": "hush-1234"}
BINDS = [f"-ip={LOOPBACK}", f"-ip.bind={LOOPBACK}"]


def start(stack):
    """Gives its address."""
    port, health = _seaweed(stack) if shutil.which("weed") else _moto(stack)
    address = f"http://{LOOPBACK}:{port}"
    stack.wait_for("the S3 server", lambda: stack.web.get(address + health, timeout=10).ok)
    return address


def create_bucket(address, name):
    import boto3

    keys = {key.lower(): value for key, value in KEYS.items()}
    boto3.client("s3", endpoint_url=address, region_name="us-east-1", **keys).create_bucket(Bucket=name)


def _moto(stack):
    stack.start("s3", sys.executable, "-m", "moto.server", "-H", LOOPBACK, "-p", port := free_port())
    return port, "/"


def _seaweed(stack):
    names = [f"{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")]
    ports = {name: free_port() for name in names}
    stack.start(
        *("s3", "weed", "server", f"-dir={stack.folder}", *BINDS),
        *("-master.telemetry=false", "-master.volumeSizeLimitMB=64", "-volume.max=1000"),
        *("-s3", "-s3.port.iceberg=0", *(f"-{name}={port}" for name, port in ports.items())),
    )
    return ports["s3.port"], "/healthz"
