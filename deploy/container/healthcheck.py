"""Exits 0 if the daemon on this port of this machine is alive, whether or not its console uses TLS."""

import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection


def is_alive(connection: HTTPConnection) -> bool:
    try:
        connection.request("GET", "/healthz")
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False


# The certificate names the server rather than its loopback address, and nothing secret is sent.
unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
unverified.check_hostname, unverified.verify_mode = False, ssl.CERT_NONE
place = "127.0.0.1", int(sys.argv[1])
ways = HTTPSConnection(*place, timeout=5, context=unverified), HTTPConnection(*place, timeout=5)
sys.exit(0 if any(map(is_alive, ways)) else 1)
