"""A container's health check: fails unless the URL answers with success. The image has no curl."""

import sys
from urllib.request import ProxyHandler, build_opener

try:
    build_opener(ProxyHandler({})).open(sys.argv[1], timeout=25).close()
except OSError as error:
    sys.exit(str(error))
