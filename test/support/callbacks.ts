import { openApi } from "./contracts.ts";
import { getQuote } from "./http.ts";

const posting = (properties, more = {}) => ({
  post: { requestBody: { content: { "application/json": { schema: { type: "object", properties } } } }, ...more },
});
const event = {
  id: { type: "string", example: "evt-1" },
  amount: { type: "integer" },
  state: { enum: ["paid", "failed"] },
};
const version = { name: "X-Version", in: "header", required: true, schema: { enum: ["2"] } };

export const PAYMENTS = openApi(
  {
    "/payments": posting(
      { notify: { type: "string" }, amount: { type: "integer" } },
      {
        operationId: "pay",
        responses: { 202: { description: "", content: { "application/json": { example: { id: "p 1&2" } } } } },
        callbacks: {
          settled: { $ref: "#/components/callbacks/settled" },
          bare: { "$request.header.X-Notify": { put: posting(event).post } },
        },
      },
    ),
  },
  {
    openapi: "3.1.0",
    webhooks: { refunded: posting(event) },
    components: {
      callbacks: {
        settled: {
          "{$request.body#/notify}/settled?id={$response.body#/id}": posting(event, { parameters: [version] }),
        },
      },
    },
  },
);

const WSA = "http://www.w3.org/2005/08/addressing";

/** A GetQuote that names addresses, such as `{ ReplyTo: url }`. */
export function addressed(addresses, { symbol = "ACME", namespace = undefined, wsa = WSA } = {}) {
  const endpoints = Object.entries(addresses).map(
    ([name, url]) =>
      `<a:${name} xmlns:a="${wsa}"><a:Address>${url}</a:Address><a:ReferenceParameters><c:Case xmlns:c="urn:c">${name}&amp;1</c:Case></a:ReferenceParameters></a:${name}>`,
  );
  const header = `<a:MessageID xmlns:a="${wsa}">urn:m1</a:MessageID>${endpoints.join("")}`;
  return getQuote(symbol, { header, namespace });
}
