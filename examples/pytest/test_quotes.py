import urllib.request


def get_quote(endpoint, symbol):
    """Stands for your application, which calls the mock."""
    envelope = f"""<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>
        <GetQuote xmlns="urn:example:quotes"><symbol>{symbol}</symbol></GetQuote></Body></Envelope>"""
    request = urllib.request.Request(endpoint, envelope.encode(), {"Content-Type": "text/xml"})
    with urllib.request.urlopen(request) as response:
        return response.read().decode()


def test_shows_the_price(run):
    run.rule("quotes", "GetQuote", {"data": {"price": 12.5}}, pattern={"symbol": "ACME"})
    run.queue("quotes", "GetQuote", {"data": {"price": 11}})

    assert ">11<" in get_quote(run.endpoints["quotes"], "ACME")
    assert ">12.5<" in get_quote(run.endpoints["quotes"], "ACME")

    run.assert_received("quotes", "GetQuote", {"symbol": "ACME"}, times=2)
    run.assert_clean()
