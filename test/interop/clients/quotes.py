import sys

import zeep

for port in ("QuotesSoap", "QuotesSoap12"):
    service = zeep.Client(sys.argv[1]).bind("QuoteService", port)
    print(service.GetQuote("ACME").price)
    try:
        service.GetQuote("GONE")
    except zeep.exceptions.Fault as fault:
        print(fault.message, fault.detail[0][0].text)
print(service.PlaceOrder("A-1", "ACME", "BUY", 5).contractNote.decode())
service.WatchPrice("ACME", 1)
