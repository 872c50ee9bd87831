"""The programs' side of ../program.js. Importing it also keeps the process to loopback."""

import json
import os
import sys

LOOPBACK = {"localhost", "127.0.0.1", "::1"}


def _keep_to_loopback(event, arguments):
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if host not in LOOPBACK:
        print(f"Refused a connection to {host}.", file=sys.stderr, flush=True)
        # A library could catch an exception, and the test would never know.
        os._exit(1)


sys.addaudithook(_keep_to_loopback)


def hear():
    return json.loads(sys.stdin.readline())


def say(**fields):
    print(json.dumps(fields), flush=True)


def auth0_options(job):
    """What every Auth0 class is given. Its own timeout of 5 s is too short for a busy test machine."""
    return {
        "domain": job["domain"],
        "client_id": job["client_id"],
        "client_secret": job["client_secret"],
        "telemetry": False,
        "timeout": 60,
    }
