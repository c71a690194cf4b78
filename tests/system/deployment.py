"""A database that is yet to run, with stand-ins for the FCC, two peers and the on-call webhook."""

import json

from tests import administrator, town
from tests.fcc import Lms
from tests.fcc_hosts import serve_fcc
from tests.system.crashing import SMALL
from tests.wavedb import WaveDb
from tvws.exchange.keys import key_path
from tvws.jobs.registry.registrations import RegistrationService
from tvws.registering.files import RegistrationEntry
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import HOUR, iso, now


class Deployment:
    def __init__(self, folder, server, peer, sftp):
        self.server, self.peer, self.home = serve_fcc(server), peer, Home(folder / "home")
        self.stations, self.wavedb = {}, WaveDb().station(900, "KFAR", 35, 45.0).serve(server)
        self.license("KAAA", 25)
        server.files["/alerts/T1"] = b"ok"
        administrator.signer("AAAA").save(key_path(Settings(home=self.home.root)))
        peer.publish(now())
        settings = server.settings | {"home": str(self.home.root), "registrar": "AAAA", "bbox": SMALL}
        settings |= {"terrain": "flat", "retries": 0, "backoff_s": 0, "national_downloads": False}
        files = {
            "key": str(peer.certificate),
            "files": f"{sftp.url}{peer.outbox}",
            "host_key": sftp.fingerprint,
        }
        settings |= {f"peers.BBBB.{name}": value for name, value in files.items()}
        self.config = folder / "deployed.toml"
        self.config.write_text("".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items()))
        self.environment = {
            "TVWS_CONFIG": str(self.config),
            "AIRFLOW_CONN_TVWS_PEER_BBBB": "sftp://peer:open%20sesame@",
            "AIRFLOW_CONN_TVWS_ALERTS": f"{server.url}/alerts/T1",
            "AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY": "0",
        }

    def license(self, call, channel):
        self.stations[call], lms = channel, Lms()
        for number, (name, each) in enumerate(self.stations.items(), 1):
            lms.station(number, name, each)
        self.server.files["/lms"] = lms.zipped()

    def peer_books(self, channel):
        time = now()
        when = f"{iso(time - HOUR)} to {iso(time + 5 * HOUR)}"
        self.peer.add(administrator.form(channels=[channel], schedule=when), time=time)
        self.peer.publish(time)

    def books(self, channel):
        when = f"{iso(now() - HOUR)} to {iso(now() + 5 * HOUR)}"
        service = RegistrationService(
            Settings(home=self.home.root, registrar="AAAA", terrain=("flat",)), "clerk", now()
        )
        service.register([RegistrationEntry("form", administrator.form(channels=[channel], schedule=when))])

    def offers(self, channel):
        return channel in town.at_hall(self.home, None)["channels"]

    @property
    def alerts(self):
        return [json.loads(each) for each in self.server.posted]
