"""Capture files made of bytes that a test received, and what tshark reads in them."""

import struct
import subprocess

RAW_IP, FRAME_RELAY = 101, 107
WARNING = 0x600000


def write_capture(path, link_type, packets):
    path.write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type) + b"".join(
        struct.pack("<IIII", 0, index, len(each), len(each)) + each
        for index, each in enumerate(packets)))


def udp_capture(path, datagrams):
    """Each is its source port, its destination port and its bytes."""
    loopback = bytes([127, 0, 0, 1])
    write_capture(path, RAW_IP, [
        struct.pack(">BxH4xBBxx4s4sHHHxx", 0x45, 28 + len(data), 64, 17, loopback, loopback,
                    source, destination, 8 + len(data)) + data
        for source, destination, data in datagrams])


def tshark_fields(path, fields, decode_as=(), options=()):
    """A row for each packet, none of which may be malformed or draw a warning."""
    checks = ["_ws.malformed", "_ws.expert.severity", "_ws.expert.message"]
    command = ["tshark", "-n", "-r", path, "-T", "fields", *options,
               *(f"-d{each}" for each in decode_as), *(f"-e{each}" for each in checks + fields)]
    output = subprocess.run(command, text=True, capture_output=True, check=True).stdout
    rows = [line.split("\t") for line in output.splitlines()]
    for malformed, severities, message, *_ in rows:
        assert not malformed and all(int(each or 0) < WARNING
                                     for each in severities.split(",")), message
    return [row[len(checks):] for row in rows]
