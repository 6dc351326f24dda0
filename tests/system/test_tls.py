"""TLS for HTTP and the site link, with certificates made here and OpenSSL as the outside peer."""

import configparser
import socket
import ssl
import subprocess

import pytest

from harness import PATIENCE_S, PROGRAM, environment, free_port, rollcall, wait_for
from sitelink import Peer, Site, schema

KEY = "the-key-of-a-site-with-tls"


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """Two, both for the name localhost alone."""
    folder = tmp_path_factory.mktemp("certificates")
    for name in "ours", "other":
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}", "-addext",
                        "subjectAltName=DNS:localhost", "-keyout", f"{name}.key", "-out",
                        f"{name}.pem"], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def secured(own_network, certificates):
    own_network.api.expect(201, "PUT", "/v1/sites/far",
                           {"zone": 900, "latitude": -45, "longitude": 170, "key": KEY})
    path, log = own_network.folder / "rollcall.ini", own_network.folder / "controller.log"
    settings = configparser.ConfigParser(interpolation=None)
    settings.read(path)
    files = {"certificate_file": certificates / "ours.pem", "key_file": certificates / "ours.key"}
    settings.read_dict({"http": files, "sites": files})
    with path.open("w") as file:
        settings.write(file)
    starts = log.read_text().count("ready: ")
    own_network.kill("controller")
    wait_for(lambda: log.read_text().count("ready: ") > starts, "the controller")
    return own_network


def check_site(host, port, *words):
    with socket.create_server(("127.0.0.1", 0)) as air:
        command = [PROGRAM.with_name("rollcall-site"), "--check", "--name", "far", "--controller",
                   f"{host}:{port}", "--backend", "virtual",
                   "--set", f"air=127.0.0.1:{air.getsockname()[1]}", *words]
        return subprocess.run(command, env=environment(ROLLCALL_SITE_KEY=KEY), timeout=PATIENCE_S,
                              text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


@pytest.mark.parametrize("host, trusted, complaint", [
    ("localhost", "ours", None), ("localhost", "other", "issuer is unknown"),
    ("127.0.0.1", "ours", "does not match"),
])
def test_clients_check_the_issuer_and_the_name(secured, certificates, host, trusted, complaint):
    authority = str(certificates / f"{trusted}.pem")
    site = check_site(host, secured.address("sites")[1], "--ca-file", authority)
    assert site.returncode == bool(complaint) and (complaint or "") in site.stdout, site.stdout

    sent = rollcall("send", "5550100", "Hello", code=int(bool(complaint)), env={
        "ROLLCALL_URL": f"https://{host}:{secured.address('http')[1]}",
        "ROLLCALL_TOKEN": secured.token, "ROLLCALL_CA_FILE": authority})
    assert ("cannot trust" in sent.stderr) == bool(complaint)


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_another_makers_site_pulls_plans_and_sends_many_records(secured, certificates, version):
    context = ssl.create_default_context(cafile=certificates / "ours.pem")
    context.minimum_version = context.maximum_version = version
    connection = context.wrap_socket(socket.create_connection(secured.address("sites")),
                                     server_hostname="localhost")
    with Peer(connection, schema("site").FromSite, schema("site").ToSite) as site:
        site.welcome = Site.log_in(site, "far", KEY).welcome
        connection.sendall(bytes(4 * 50000))  # heartbeats
        assert Site.plan(site).zonal.zone == 900


def test_plain_text_gets_nowhere_on_a_tls_port(secured):
    site = check_site(*secured.address("sites"))
    assert site.returncode == 1 and "is that the controller's port" in site.stdout, site.stdout
    assert "no answer" in secured.cli("status", "1", code=1).stderr


@pytest.mark.parametrize("section", ["http", "sites"])
@pytest.mark.parametrize("lines, complaint", [
    ("listen = 0.0.0.0:1", "plain_text = yes"),
    ("listen = 192.0.2.1:1\nplain_text = yes", "cannot listen on 192.0.2.1:1"),  # nobody's
    ("certificate_file = ours.pem", "give both"),
    ("certificate_file = ours.pem\nkey_file = other.key", "do not match"),
])
def test_settings_are_checked_before_anything_listens(certificates, section, lines, complaint):
    path = certificates / "rollcall.ini"
    other = "sites" if section == "http" else "http"
    path.write_text(f"[postgres]\nurl = host={certificates}/no-database\n[{section}]\n{lines}\n"
                    f"[{other}]\nlisten = 127.0.0.1:{free_port()}\n")
    assert complaint in rollcall("serve", "--config", path, code=1).stderr


def test_clients_need_leave_for_plain_text_off_loopback(network):
    """0.0.0.0 is no loopback address, yet leads to our own listener."""
    assert "--plain-text" in check_site("0.0.0.0", network.address("sites")[1]).stdout
    allowed = check_site("0.0.0.0", network.address("sites")[1], "--plain-text")
    assert "CREDENTIALS" in allowed.stdout

    env = {**network.env, "ROLLCALL_URL": f"http://0.0.0.0:{network.address('http')[1]}",
           "no_proxy": "*"}
    assert "https://" in rollcall("account", "list", code=1, env=env).stderr
    assert "admin" in rollcall("account", "list", env={**env, "ROLLCALL_PLAIN_TEXT": "1"}).stdout
