import sys

import zeep
from zeep.wsse.username import UsernameToken

for use_digest in (False, True):
    for password in (sys.argv[2], "wrong"):
        client = zeep.Client(sys.argv[1], wsse=UsernameToken("ann", password, use_digest=use_digest))
        try:
            print(client.bind("Archive", "Shelves").Count("open").body)
        except zeep.exceptions.Fault as fault:
            print(fault.code)
