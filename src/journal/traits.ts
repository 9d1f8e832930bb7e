// A call's traits are the values of its SOAP headers and HTTP headers. A recording uses them to tell apart calls that
// have the same content.
import type { Call } from "../calls/call.ts";
import { readSection } from "../calls/envelope.ts";
import { withView } from "../calls/view.ts";
import { wordsOf } from "../contracts/samples/words.ts";
import { groupBy } from "../core/group-by.ts";
import type { Condition } from "../inputs/rule.ts";
import { ENVELOPE } from "../xml/namespaces.ts";
import { childElements, textOf, type XmlElement } from "../xml/tree.ts";
import type { Secrets } from "./secrets/secrets.ts";

/** Maps an XPath or an HTTP header's name to its value. A value is unstable if it is secret, volatile or too long. */
export type Traits = Map<string, { value: string; isStable: boolean }>;

const MOST_TRAITS = 200;
const LONGEST_VALUE = 200;
/** Headers that describe the connection or the mock itself, and not the call. */
const OF_TRANSPORT =
  /^(host|connection|content-(length|type|encoding)|accept-encoding|transfer-encoding|expect|user-agent|baggage|(cf|sec|mf|x-forwarded|x-mock)-.*|x-real-ip)$/;
const VOLATILE_NAME =
  /(^|_)((message|request|correlation|trace|span|transaction|conversation|activity|call)_?id|relates_to|nonce|created|expires|time_?stamp|date|time|trace(parent|state)|b3|idempotency|signature|to$|reply_to|fault_to|sequence)(_|$)/;
const VOLATILE_VALUE = /[\da-f]{8}-?([\da-f]{4}-?){3}[\da-f]{12}|\d\d:\d\d:\d\d|^\d{10,13}$/i;

/**
 * Whether a value is likely to change with every call, as a timestamp or a request id does. It goes by the value's form
 * and by the names in its path.
 */
export const isVolatile = (names: string[], value: string): boolean =>
  names.some((name) => VOLATILE_NAME.test(wordsOf(name))) || VOLATILE_VALUE.test(value);

/** Yields the XPath and the value of each leaf element and each attribute below `parent`. */
function* leavesOf(parent: XmlElement, above: string): Generator<[xpath: string, value: string]> {
  for (const [name, siblings] of groupBy(childElements(parent), (child) => child.name)) {
    for (const [index, child] of siblings.slice(0, MOST_TRAITS).entries()) {
      const xpath = `${above}/${name}${index > 0 ? `[${index + 1}]` : ""}`;
      for (const { namespace, name: key, value } of child.attributes) if (!namespace) yield [`${xpath}/@${key}`, value];
      if (childElements(child).length > 0) yield* leavesOf(child, xpath);
      else yield [xpath, textOf(child)];
    }
  }
}

export function traitsOf(call: Call, secrets: Secrets | undefined): Traits {
  const header = call.soap && withView(call, (view) => readSection(view, "Header"));
  const all: [string, string][] = [
    ...(header ? leavesOf(header, "/Envelope/Header") : []),
    ...Object.entries(call.headers).filter(([name]) => !OF_TRANSPORT.test(name)),
  ];
  const isStable = (key: string, value: string) => {
    const isSecret =
      secrets && (secrets.text(value) !== value || (key[0] !== "/" && secrets.isSecretHeader(key, value)));
    return !isSecret && !isVolatile(key.split("/"), value) && value.length <= LONGEST_VALUE;
  };
  const traits: Traits = new Map(
    all
      .slice(0, MOST_TRAITS)
      .map(([key, value]) => [key, { value: value.slice(0, LONGEST_VALUE), isStable: isStable(key, value) }]),
  );
  // A recorded reply keeps its SOAP version, so SOAP 1.1 and SOAP 1.2 callers each need their own recording.
  return call.soap ? traits.set("namespace-uri(/*)", { value: ENVELOPE[call.soap.version], isStable: true }) : traits;
}

/** The condition that a trait has this value, or that it is absent if `value` is undefined. */
export function conditionFor(key: string, value: string | undefined): Condition {
  const selector = key.includes("/") ? { xpath: key } : { header: key };
  return value === undefined ? { ...selector, exists: false } : { ...selector, equals: value };
}
