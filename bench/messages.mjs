const envelope = (payload) =>
  `<?xml version="1.0" encoding="UTF-8"?><soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"><soap:Body>${payload}</soap:Body></soap:Envelope>`;

/** A valid PlaceOrder of about this size, made up of many small elements. */
export function order(bytes) {
  const note = "<q:note>Settle against account 40-1276, and confirm by post.</q:note>";
  const head =
    "<q:orderRef>A-1001</q:orderRef><q:symbol>ACME</q:symbol><q:side>BUY</q:side><q:quantity>100</q:quantity>";
  const notes = note.repeat(Math.max(Math.round((bytes - 330) / note.length), 0));
  return envelope(`<q:PlaceOrder xmlns:q="urn:example:quotes">${head}${notes}</q:PlaceOrder>`);
}

export const orderReply = (status) =>
  envelope(
    `<PlaceOrderResponse xmlns="urn:example:quotes"><orderId>70001</orderId><status>${status}</status></PlaceOrderResponse>`,
  );

export const ORDER_JSON = JSON.stringify({
  id: "1001",
  sku: "MUG-01",
  quantity: 1,
  status: "open",
  email: "user@example.com",
});

const soap = (bytes, expected) => ({ method: "POST", type: "text/xml", body: order(bytes), expected });

/** What each case sends, and what each reply must hold. */
export const LOADS = {
  xpath: soap(1000, "MATCHED"),
  plain: soap(1000, "ACCEPTED"),
  large: soap(100_000, "MATCHED"),
  runs: { ...soap(1000, "MATCHED"), runs: 50 },
  json: { method: "POST", type: "application/json", body: '{"sku":"MUG-01","quantity":2}', expected: "MUG-01" },
  stubs: { method: "GET", type: "application/json", body: "", expected: "item 150" },
  openapi: { method: "GET", type: "application/json", body: "", expected: "MUG-01" },
};

export const XPATH_RULE = {
  service: "quotes",
  operation: "PlaceOrder",
  when: [{ xpath: "//symbol", equals: "ACME" }],
  reply: { body: orderReply("MATCHED") },
};

/** A WireMock folder's mappings. The call goes to the one in the middle, whichever way they are tried. */
export const STUBS = Array.from({ length: 300 }, (_stub, index) => ({
  request: { method: "GET", urlPath: `/items/${index}` },
  response: { status: 200, jsonBody: { name: `item ${index}` } },
}));
