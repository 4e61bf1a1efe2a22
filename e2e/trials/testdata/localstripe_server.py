"""Runs localstripe at the address given. Its own command listens on every interface, and saves to one file in /tmp."""
import sys

from aiohttp import web
from localstripe import resources, server

resources.Store.dump_to_disk = lambda self: None
host, port = sys.argv[1].split(":")
web.run_app(server.app, host=host, port=int(port))
