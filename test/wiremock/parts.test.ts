import { expect, test } from "vitest";
import { withView } from "../../src/calls/view.ts";
import { compileHandlebars } from "../../src/wiremock/handlebars/template.ts";
import { PARTS_CASE } from "./part-cases.ts";

test("a template reads a multipart call's parts as it does in WireMock", () => {
  const { headers, body, template, expected } = PARTS_CASE;
  const call = { method: "POST", url: "https://mock.test/", resource: "/", headers, body };
  expect(withView(call, compileHandlebars(template))).toBe(expected);
});
