#!/bin/sh
# The entry point of the image that stands in for WireMock's. Its arguments and WIREMOCK_OPTIONS are WireMock's flags.
[ -z "${JAVA_OPTS-}" ] || echo "warning: JAVA_OPTS has no effect: it only tunes the JVM." >&2
# WIREMOCK_OPTIONS is split into words, but a * in it must not be expanded to file names.
set -f
# With exec, the server itself gets the signal to stop.
exec edgemock wiremock --bind-address 0.0.0.0 ${WIREMOCK_OPTIONS-} "$@"
