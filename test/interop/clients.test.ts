import { createClientAsync } from "soap";
import { expect, test } from "vitest";
import { inRepository, mustExecute, serve } from "../support/server.ts";
import { runJaxWs } from "./jax-ws.ts";

const server = await serve();
const script = (name) => inRepository(`test/interop/clients/${name}`);

/** Each client gets the WSDL's URL and nothing else, and prints what it read from each reply. */
const CLIENTS = {
  zeep: (wsdl) => mustExecute("/usr/bin/python3", [script("quotes.py"), wsdl]),
  PHP: (wsdl) => mustExecute("php", [script("quotes.php"), wsdl]),
  "JAX-WS": (wsdl) => runJaxWs("Main", wsdl),
  async "npm soap"(wsdl) {
    const lines = [];
    let client;
    for (const forceSoap12Headers of [false, true]) {
      client = await createClientAsync(wsdl, { forceSoap12Headers, disableCache: true });
      lines.push((await client.GetQuoteAsync({ symbol: "ACME" }))[0].price);
      const { Fault } = (await client.GetQuoteAsync({ symbol: "GONE" }).catch(({ root }) => root)).Envelope.Body;
      lines.push(
        `${Fault.faultstring ?? Fault.Reason.Text.$value} ${(Fault.detail ?? Fault.Detail).UnknownSymbol.symbol}`,
      );
    }
    lines.push(
      atob(
        (await client.PlaceOrderAsync({ orderRef: "A-1", symbol: "ACME", side: "BUY", quantity: 5 }))[0].contractNote,
      ),
    );
    await client.WatchPriceAsync({ symbol: "ACME", above: 1 });
    return `${lines.join("\n")}\n`;
  },
};

test.each(Object.keys(CLIENTS))(
  "%s reads replies and typed faults in SOAP 1.1 and 1.2, and stays in its run",
  async (name) => {
    const run = server.run();
    await run.rule({ when: { xpath: "//symbol", equals: "ACME" }, reply: { data: { price: 12.5 } } });
    const asMtom = { data: { contractNote: "cid:note" }, attachments: [{ id: "note", body: "Sold" }] };
    await run.rule({
      operation: "PlaceOrder",
      reply: name === "zeep" || name === "JAX-WS" ? asMtom : { data: { contractNote: btoa("Sold") } },
    });
    const output = await CLIENTS[name](`${server.base}${run.services}/SOAP/quotes/endpoint?wsdl`);
    expect(output).toBe(`${"12.5\nGONE is no longer listed GONE\n".repeat(2)}Sold\n`);
    await run.verify({ operation: "WatchPrice", waitMs: 10_000 });
    expect((await run.calls()).map(({ operation, valid }) => `${operation} ${valid}`)).toEqual([
      ...Array(4).fill("GetQuote true"),
      "PlaceOrder true",
      "WatchPrice true",
    ]);
  },
);
