"""Two controllers, PostgreSQL with a standby, Redis, the air, sites and portables, on loopback."""

import contextlib
import pathlib
import secrets
import subprocess
import time

from .api import Api
from .postgres import Pair
from .process import Process, RigError, environment, reserve_port, wait_for
from .relay import Plans, SiteRelay

CYCLE_S = 30
SITES = {"chicago-loop": {"zone": 1, "latitude": 41.88, "longitude": -87.63},
         "chicago-north": {"zone": 1, "latitude": 41.95, "longitude": -87.66},
         "denver": {"zone": 2, "latitude": 39.74, "longitude": -104.99}}
SWITCHED_ON = [str(number) for number in range(5550100, 5550160)]
SWITCHED_OFF = "5550199"


class Redis(Process):
    def __init__(self, folder: pathlib.Path, cleanup: contextlib.ExitStack) -> None:
        self.port = reserve_port(cleanup)
        self.password = secrets.token_hex(16)
        settings = folder / "redis.conf"
        settings.write_text(f'bind 127.0.0.1\nport {self.port}\nrequirepass {self.password}\n'
                            f'save ""\ndir "{folder}"\n')
        super().__init__(folder, "redis", ["redis-server", settings])

    def ask(self, *words: str) -> str:
        return subprocess.run(["redis-cli", "-h", "127.0.0.1", "-p", str(self.port), *words],
                              env={**environment(), "REDISCLI_AUTH": self.password},
                              capture_output=True, text=True).stdout.strip()


class Controller(Process):
    def __init__(self, network: "Network", name: str, cleanup: contextlib.ExitStack) -> None:
        self.api = Api(reserve_port(cleanup), network.token)
        self.site_port = reserve_port(cleanup)
        self._settings = network.folder / f"{name}.ini"
        self._other_sections = (
            f"[redis]\nhost = 127.0.0.1\nport = {network.redis.port}\n"
            f"password = {network.redis.password}\n"
            f"[http]\nlisten = 127.0.0.1:{self.api.port}\n"
            f"[sites]\nlisten = 127.0.0.1:{self.site_port}\n"
            f"[admin]\ntoken = {network.token}\n")
        self.use_postgres(network.postgres.url)
        super().__init__(network.folder, name, [
            network.build / "rollcall", "serve", f"--config={self._settings}",
            f"--virtual-speed={network.speed}"])
        self.with_own_clock()

    def use_postgres(self, url: str) -> None:
        """From its next start."""
        self._settings.write_text(f"[postgres]\nurl = {url}\n{self._other_sections}")

    def restart(self) -> None:
        if (status := self.stop()) != 0:
            raise RigError(f"{self.name} stopped with status {status}")
        self.start()
        wait_for(self.is_healthy, f"{self.name} to be healthy")

    def is_healthy(self) -> bool:
        return self.api.call("GET", "/healthz", patience_s=1).status == 200

    def standing(self) -> dict[str, object]:
        answer = self.api.call("GET", "/v1/leader", patience_s=1)
        return answer.body if answer.status == 200 else {}

    def leads(self) -> bool:
        return bool(self.standing().get("leading"))


class Site(Process):
    def __init__(self, network: "Network", name: str, cleanup: contextlib.ExitStack) -> None:
        network.air_api.insist("PUT", f"/v1/sites/{name}", SITES[name])
        key = secrets.token_hex(16)
        network.api.insist("PUT", f"/v1/sites/{name}", {**SITES[name], "key": key})
        self.relays = [SiteRelay(name, controller.site_port, network.plans, cleanup)
                       for controller in network.controllers]
        addresses = ",".join(f"127.0.0.1:{relay.port}" for relay in self.relays)
        super().__init__(network.folder, name, [
            network.build / "rollcall-site", f"--name={name}", f"--controller={addresses}",
            "--backend=virtual", f"--set=air=127.0.0.1:{network.air_port}"], ROLLCALL_SITE_KEY=key)
        self.with_own_clock()


class Network:
    """It is on the air once made, and `cleanup` ends it."""

    def __init__(self, build: pathlib.Path, folder: pathlib.Path, speed: int, seed: int,
                 cleanup: contextlib.ExitStack) -> None:
        self.build, self.folder, self.speed = build, folder, speed
        self.cycle_s = CYCLE_S / speed
        self.token = secrets.token_hex(16)
        self.plans = Plans()
        self.postgres = Pair(folder, cleanup)
        self.redis = Redis(folder, cleanup)
        self.air_port = reserve_port(cleanup)
        self.air_api = Api(reserve_port(cleanup), self.token)
        self.air = Process(folder, "air", [
            build / "rollcall", "air", f"--speed={speed}", f"--port={self.air_port}",
            f"--control-port={self.air_api.port}", f"--seed={seed}"], ROLLCALL_TOKEN=self.token)
        self.controllers = [Controller(self, f"controller-{name}", cleanup) for name in "ab"]
        self.api = self.controllers[0].api
        self._launch([self.redis, self.air, *self.controllers], cleanup)
        self.sites = [Site(self, name, cleanup) for name in SITES]
        self._add_portables()
        self._launch(self.sites, cleanup)
        self.await_whole(self.cycle())

    @staticmethod
    def _launch(processes: list[Process], cleanup: contextlib.ExitStack) -> None:
        for process in processes:
            process.start()
            cleanup.callback(process.stop)

    def _add_portables(self) -> None:
        numbers = [*SWITCHED_ON, SWITCHED_OFF]
        self.api.insist("POST", "/v1/subscribers",
                        [{"number": number, "name": "Ward nurse"} for number in numbers])
        sites = list(SITES.values())
        self.air_api.insist("POST", "/v1/portables", [
            {"number": number, "on": number != SWITCHED_OFF,
             "latitude": sites[index % len(sites)]["latitude"] + 0.002 + index * 0.0002,
             "longitude": sites[index % len(sites)]["longitude"]}
            for index, number in enumerate(numbers)])

    def cycle(self) -> int:
        """The one that was launched last."""
        return int(time.time() / self.cycle_s)

    def pause(self, cycles: float) -> None:
        time.sleep(cycles * self.cycle_s)

    def leader(self) -> Controller:
        def find() -> Controller | None:
            leading = [controller for controller in self.controllers if controller.leads()]
            return leading[0] if len(leading) == 1 else None
        return wait_for(find, "one leader")

    def on_air(self) -> dict[int, set[str]]:
        """Who transmitted in each of the last cycles, by the air's own record."""
        return {item["cycle"]: {site["site"] for site in item["sites"]}
                for item in self.air_api.insist("GET", "/v1/cycles")}

    def await_full_cycle(self, after: int) -> int:
        """The first later cycle in which every site transmitted."""
        def find() -> int | None:
            return min((cycle for cycle, sites in self.on_air().items()
                        if cycle > after and len(sites) == len(SITES)), default=None)
        return wait_for(find, "all sites to be on the air")

    def await_whole(self, after: int) -> int:
        for process in (self.air, self.redis, *self.controllers, *self.sites):
            if not process.is_running():
                raise RigError(f"{process.name} ended by itself")
        wait_for(lambda: all(controller.is_healthy() for controller in self.controllers),
                 "both controllers to be healthy")
        return self.await_full_cycle(after)
