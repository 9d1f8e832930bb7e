import { useEffect, useRef, useState } from "preact/hooks";
import { path } from "../../client/http.ts";
import type { RecordedCall, RuleReference } from "../../inputs/api.ts";
import { links } from "../address.ts";
import { useApi } from "../api.ts";
import { asCurl, clockTime } from "../format.ts";
import { CopyButton, ErrorNotice, Loading, Status } from "../parts/controls.tsx";
import { MessagePanel } from "../parts/message.tsx";
import { WebhookList } from "../parts/webhook-list.tsx";
import { SCOPES } from "../rules/rule-list.tsx";

const ruleName = ({ name, scope }: RuleReference) =>
  `${name === undefined ? "a rule" : `the rule “${name}”`} of ${SCOPES[scope]}`;

function cause({ reply, hint }: RecordedCall): string {
  if (!reply) return "Passed on to the upstream or callout, which has not answered yet.";
  const rule = reply.rule && ruleName(reply.rule);
  const extras = [
    reply.delayMs ? ` Delayed by ${reply.delayMs} ms.` : "",
    reply.network ? ` Network fault: ${reply.network}.` : "",
  ].join("");
  const causes = {
    queue: "Answered by a queued reply.",
    rule: `Answered by ${rule}.`,
    resource: "Answered from this run's items: nothing was queued, and no rule matched.",
    default: "Answered by the default reply: nothing was queued, and no rule matched.",
    upstream: rule ? `Passed on by ${rule}.` : "Answered by the upstream: nothing was queued, and no rule matched.",
    callout: "Answered by the callout: nothing was queued, and no rule matched.",
    refusal: `Refused before any queue or rule. ${hint}`,
    error: `The reply could not be made${rule ? ` by ${rule}` : ""}. Its body says why.`,
  };
  return causes[reply.source] + extras;
}

type Validated = Partial<Pick<RecordedCall, "problems" | "valid" | "unchecked">>;

function Verdict({ subject, problems = [], valid, unchecked }: Validated & { subject: "request" | "reply" }) {
  if (problems.length === 0)
    return (
      <p class="muted">
        {valid ? `The ${subject} keeps the contract.` : `${subject === "reply" ? "The reply: " : ""}${unchecked}`}
      </p>
    );
  return (
    <div class="notice bad">
      <p>
        <strong>The {subject} breaks the contract.</strong>
      </p>
      <ul>
        {problems.map((problem) => (
          <li key={problem}>{problem}</li>
        ))}
      </ul>
    </div>
  );
}

function Diagnosis({ call }: { call: RecordedCall }) {
  const { nearestRule, triedKeys, reply } = call;
  const isTrouble = reply?.source === "refusal" || reply?.source === "error";
  return (
    <>
      <p class={`notice ${isTrouble ? "bad" : "info"}`}>{cause(call)}</p>
      {triedKeys && (
        <p class="notice warn">
          This call named no run, so it is in <code>default</code>.{" "}
          {triedKeys.length === 0
            ? "Its service's runFrom selected nothing in it."
            : `No run had claimed what runFrom selected in it: ${triedKeys.join(", ")}.`}
        </p>
      )}
      {nearestRule && (
        <div class="notice warn">
          <p>
            The nearest is <strong>{ruleName(nearestRule)}</strong>. It failed here:
          </p>
          <table>
            <thead>
              <tr>
                <th>Condition</th>
                <th>Expected</th>
                <th>Actual</th>
              </tr>
            </thead>
            <tbody>
              {nearestRule.mismatches.map(({ condition, expected, actual, difference }) => (
                <tr key={condition}>
                  <td>
                    <code>{condition}</code>
                  </td>
                  <td>
                    <code>{JSON.stringify(expected)}</code>
                  </td>
                  <td>
                    <code>{JSON.stringify(actual)}</code> {difference}
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      <Verdict subject="request" {...call} />
      {reply?.problems && <Verdict subject="reply" {...reply} />}
    </>
  );
}

const WAITING_MS = 1000;
const LONGEST_PAUSE_MS = 30_000;

interface Props {
  run: string;
  id: string;
  /** The reply's status, from the feed. It is undefined until the upstream answers, and the call is then reloaded. */
  status?: number;
  back: string;
  nameOf(call: RecordedCall): string | undefined;
}

export function CallDetails({ run, id, status, back, nameOf }: Props) {
  const [reveal, setReveal] = useState(false);
  const route = path`/api/runs/${run}/calls/${id}`;
  const { value, error, reload } = useApi<RecordedCall>(reveal ? `${route}?reveal=true` : route);
  // Keep showing the call while its masked or revealed version loads.
  const shown = useRef(value);
  shown.current = value ?? shown.current;
  const call = shown.current;
  const isStale = call?.reply === null && status !== undefined;
  useEffect(() => void (isStale && reload()), [isStale, reload]);
  // The feed does not report webhooks. So poll the call, at growing intervals, while one of its webhooks is waiting.
  const pauseMs = useRef(WAITING_MS);
  useEffect(() => {
    if (!call?.webhooks?.some(({ state }) => state === "waiting")) return;
    const timer = setTimeout(reload, pauseMs.current);
    pauseMs.current = Math.min(pauseMs.current * 1.5, LONGEST_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [call, reload]);
  if (error) return <ErrorNotice error={error} retry={reload} />;
  if (!call) return <Loading />;
  return (
    <article class="call">
      <a class="back" href={back}>
        ← All calls
      </a>
      <div class="row">
        <h1>
          {call.operation ? (
            <a href={links.operation(run, call.service, call.operation)}>{nameOf(call)}</a>
          ) : (
            "No operation"
          )}
        </h1>
        <span class="muted">
          {call.service} · {clockTime(call.at)}
        </span>
        <span class="row end">
          <button type="button" class="small" onClick={() => setReveal(!reveal)}>
            {reveal ? "Mask credentials" : "Reveal credentials"}
          </button>
          <CopyButton text={asCurl(call)}>Copy as curl</CopyButton>
          {call.operation && call.reply && (
            <a class="button small" href={links.editor(run, call.service, call.operation, "new") + path`?call=${id}`}>
              Make a rule
            </a>
          )}
        </span>
      </div>
      <p class="muted">
        <code>
          {call.method} {call.url}
        </code>
      </p>
      <Diagnosis call={call} />
      <div class="columns">
        <MessagePanel title="Request" message={call} bytes={`${route}/bytes/request`} />
        {call.reply && (
          <MessagePanel title="Reply" message={call.reply} bytes={`${route}/bytes/reply`}>
            <Status status={call.reply.status} />
          </MessagePanel>
        )}
      </div>
      {call.webhooks && <WebhookList webhooks={call.webhooks} />}
    </article>
  );
}
