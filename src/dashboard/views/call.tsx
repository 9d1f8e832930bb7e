import { useEffect, useState } from "preact/hooks";
import { path } from "../../client/http.ts";
import type { RecordedCall, RuleReference } from "../../inputs/api.ts";
import { links } from "../address.ts";
import { request, useApi } from "../api.ts";
import { asCurl, clockTime } from "../format.ts";
import { CopyButton, Failure, Loading, Status } from "../parts/controls.tsx";
import { EditorForm } from "../parts/editor-form.tsx";
import { Message } from "../parts/message.tsx";

const SCOPES = { run: "this run", all: "the run “all”", service: "the service's file" };
const ruleName = ({ id, name, scope }: RuleReference) => `“${name ?? id}” of ${SCOPES[scope]}`;

function cause({ reply, hint }: RecordedCall): string {
  if (!reply) return "Passed on to the upstream or callout, which has not answered yet.";
  const rule = reply.rule && `the rule ${ruleName(reply.rule)}`;
  const extras = [
    reply.delayMs ? ` Delayed by ${reply.delayMs} ms.` : "",
    reply.network ? ` Network fault: ${reply.network}.` : "",
  ].join("");
  const causes = {
    queue: "Answered by a queued reply.",
    rule: `Answered by ${rule}.`,
    default: "Answered by the default reply: nothing was queued, and no rule matched.",
    upstream: "Answered by the upstream: nothing was queued, and no rule matched.",
    callout: "Answered by the callout: nothing was queued, and no rule matched.",
    refusal: `Refused before any queue or rule. ${hint}`,
    error: `The reply could not be made${rule ? ` by ${rule}` : ""}. Its body says why.`,
  };
  return causes[reply.source] + extras;
}

function Diagnosis({ call }: { call: RecordedCall }) {
  const { nearestRule, problems, valid, unchecked, reply } = call;
  const isTrouble = reply?.source === "refusal" || reply?.source === "error";
  return (
    <>
      <p class={`notice ${isTrouble ? "bad" : "info"}`}>{cause(call)}</p>
      {nearestRule && (
        <div class="notice warn">
          <p>
            The nearest rule is <strong>{ruleName(nearestRule)}</strong>. It failed here:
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
      {problems.length > 0 ? (
        <div class="notice bad">
          <p>
            <strong>The request breaks the contract.</strong>
          </p>
          <ul>
            {problems.map((problem) => (
              <li key={problem}>{problem}</li>
            ))}
          </ul>
        </div>
      ) : (
        <p class="muted">{valid ? "The request keeps the contract." : unchecked}</p>
      )}
    </>
  );
}

function RuleFromCall({ run, route }: { run: string; route: string }) {
  const { value, error } = useApi<object>(`${route}/rule`);
  const submit = async (body: string) => {
    await request("POST", path`/api/runs/${run}/rules`, { body });
    return "The rule is added. It answers calls like this one from now on.";
  };
  if (error) return <Failure error={error} />;
  return value ? (
    <EditorForm label="Rule" initial={JSON.stringify(value, null, 2)} button="Add rule" submit={submit} />
  ) : (
    <Loading />
  );
}

/** `status` comes from the feed, and changes when an upstream answers. */
export function CallView({ run, id, status, back }: { run: string; id: string; status?: number; back: string }) {
  const [reveal, setReveal] = useState(false);
  const [isMakingRule, setMakingRule] = useState(false);
  const route = path`/api/runs/${run}/calls/${id}`;
  const { value: masked, error, reload } = useApi<RecordedCall>(route);
  const call = useApi<RecordedCall>(reveal ? `${route}?reveal=true` : undefined).value ?? masked;
  const isStale = masked?.reply === null && status !== undefined;
  useEffect(() => void (isStale && reload()), [isStale, reload]);
  if (error) return <Failure error={error} retry={reload} />;
  if (!call) return <Loading />;
  return (
    <article class="call">
      <a class="back" href={back}>
        ← All calls
      </a>
      <div class="row">
        <h1>
          {call.operation ? (
            <a href={links.operation(run, call.service, call.operation)}>{call.operation}</a>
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
          <button type="button" class="small" aria-expanded={isMakingRule} onClick={() => setMakingRule(!isMakingRule)}>
            Make a rule
          </button>
        </span>
      </div>
      <p class="muted">
        <code>
          {call.method} {call.url}
        </code>
      </p>
      <Diagnosis call={call} />
      {isMakingRule && <RuleFromCall run={run} route={route} />}
      <div class="columns">
        <Message title="Request" message={call} bytes={`${route}/bytes/request`} />
        {call.reply && (
          <Message title="Reply" message={call.reply} bytes={`${route}/bytes/reply`}>
            <Status status={call.reply.status} />
          </Message>
        )}
      </div>
    </article>
  );
}
