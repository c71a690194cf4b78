"""What a store's refusals become, with a server on loopback that answers as AWS does."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tvws.errors import StoreError
from tvws.settings import Settings
from tvws.storage.bucket import Bucket

MALFORMED = "<Code>AuthorizationHeaderMalformed</Code><Region>us-west-2</Region>"


@pytest.mark.parametrize(
    ("status", "fields", "advice"),
    [(301, "<Code>PermanentRedirect</Code>", "that of its bucket"), (400, MALFORMED, "us-west-2")],
)
def test_a_bucket_in_another_region_names_the_setting(status, fields, advice):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = f"<Error>{fields}</Error>".encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        endpoint = f"http://127.0.0.1:{server.server_port}"
        settings = Settings(s3_endpoint=endpoint, s3_access_key="id", s3_secret_key="secret", retries=0)
        bucket = Bucket.at("s3://elsewhere/tvws", settings)
        for action in (lambda: bucket.read("head.json"), bucket.objects):
            with pytest.raises(StoreError, match=f"in another region; set s3_region to {advice}$"):
                action()
        server.shutdown()
