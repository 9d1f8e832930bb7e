import { useState } from "preact/hooks";
import { path } from "../../client/http.ts";
import type { ListedQueued, ListedRule, SampleReply, SampleRequest } from "../../inputs/api.ts";
import { links } from "../address.ts";
import { type Loaded, request, useAction, useApi } from "../api.ts";
import { counted } from "../format.ts";
import { indented } from "../highlight.ts";
import { Code } from "../parts/code.tsx";
import { Failure, Loading, Outcome, Status } from "../parts/controls.tsx";
import { EditorForm } from "../parts/editor-form.tsx";

const SHOWN_ITEMS = 50;

function TryIt({ sample, onSent }: { sample: SampleRequest; onSent(): void }) {
  const [url, setUrl] = useState(sample.url);
  const [reply, setReply] = useState<{ status: number; body: string }>();
  const send = async (body: string) => {
    const { method, headers } = sample;
    const response = await fetch(url, {
      method,
      headers,
      body: method === "GET" || method === "HEAD" ? undefined : body,
      credentials: "omit",
    });
    setReply({ status: response.status, body: await response.text() });
    return void onSent();
  };
  return (
    <section class="card" aria-label="Try it">
      <h2>Try it</h2>
      <label class="row address">
        <strong>{sample.method}</strong>
        <input aria-label="URL" value={url} onInput={(event) => setUrl(event.currentTarget.value)} />
      </label>
      <EditorForm label="Request body" initial={indented(sample.body)} button="Send" submit={send}>
        {reply && <Status status={reply.status} />}
      </EditorForm>
      {reply?.body && <Code text={reply.body} label="Reply body" />}
    </section>
  );
}

const FAULT = { fault: { code: "Server", message: "Service unavailable" } };

function QueueForm({ sample, submit }: { sample: SampleReply; submit(reply: string): Promise<string> }) {
  const [isFault, setFault] = useState(false);
  const { data, body, bodyEncoding, status } = sample;
  const reply = data !== null ? { data } : { status, [bodyEncoding === "base64" ? "bodyBase64" : "body"]: body };
  return (
    <section class="card" aria-label="Queue a reply">
      <div class="row">
        <h2>Queue a reply</h2>
        <span class="row end">
          <button type="button" class="small" aria-pressed={!isFault} onClick={() => setFault(false)}>
            Sample
          </button>
          <button type="button" class="small" aria-pressed={isFault} onClick={() => setFault(true)}>
            Fault
          </button>
        </span>
      </div>
      <EditorForm
        key={isFault}
        label="Reply"
        initial={JSON.stringify(isFault ? FAULT : reply, null, 2)}
        button="Queue"
        submit={submit}
      >
        <span class="muted">Fields you leave out keep their sample values.</span>
      </EditorForm>
    </section>
  );
}

interface Item {
  title: string;
  content: object;
  /** The route that deletes it. */
  route: string;
}

function Removable({
  title,
  empty,
  loaded,
  items,
}: {
  title: string;
  empty: string;
  loaded: Loaded<unknown>;
  items?: Item[];
}) {
  const action = useAction();
  return (
    <section class="card" aria-label={title}>
      <h2>{title}</h2>
      <Outcome {...action} />
      {loaded.error && <Failure error={loaded.error} retry={loaded.reload} />}
      {items?.length === 0 && <p class="muted">{empty}</p>}
      {items?.slice(0, SHOWN_ITEMS).map((item) => (
        <div key={item.route} class="item">
          <div class="row">
            <strong>{item.title}</strong>
            <button
              type="button"
              class="small end"
              aria-label={`Remove ${item.title}`}
              onClick={() => action.perform(() => request("DELETE", item.route).finally(loaded.reload))}
            >
              Remove
            </button>
          </div>
          <code>{JSON.stringify(item.content).slice(0, 400)}</code>
        </div>
      ))}
      {items && items.length > SHOWN_ITEMS && <p class="muted">and {items.length - SHOWN_ITEMS} more</p>}
    </section>
  );
}

export function OperationView({ run, service, id }: { run: string; service: string; id: string }) {
  const operation = path`/api/services/${service}/operations/${id}`;
  const inRun = path`/api/runs/${run}`;
  const filter = `?${new URLSearchParams({ service, operation: id })}`;
  const sampleRequest = useApi<SampleRequest>(`${operation}/sample-request${path`?run=${run}`}`);
  const sampleReply = useApi<SampleReply>(`${operation}/sample-reply`);
  const queue = useApi<{ queue: ListedQueued[] }>(`${inRun}/queue${filter}`, 5000);
  const rules = useApi<{ rules: ListedRule[] }>(`${inRun}/rules${filter}`, 5000);

  const enqueue = async (reply: string) => {
    const body = `{"reply":${reply},${JSON.stringify({ service, operation: id }).slice(1)}`;
    const { number } = await request<{ number: number }>("POST", `${inRun}/queue`, { body });
    queue.reload();
    return `Queued for call ${number}.`;
  };
  const reload = () => {
    queue.reload();
    rules.reload();
  };
  const queued = queue.value?.queue.map(({ number, reply }) => ({
    title: `Call ${number}`,
    content: reply,
    route: inRun + path`/queue/${service}/${id}/${number}`,
  }));
  const listedRules = rules.value?.rules
    .toReversed()
    .map(({ id: ruleId, name, hits, service: _service, operation: _operation, ...content }) => ({
      title: `${name ?? ruleId} · ${counted(hits, "hit")}`,
      content,
      route: inRun + path`/rules/${ruleId}`,
    }));
  return (
    <div class="page">
      <div class="row">
        <h1>
          <a href={links.services(run)}>{service}</a> / {id}
        </h1>
        <a class="end" href={links.calls(run) + filter}>
          Its calls
        </a>
      </div>
      {sampleRequest.error ? (
        <Failure error={sampleRequest.error} retry={sampleRequest.reload} />
      ) : (
        !sampleRequest.value && <Loading />
      )}
      <div class="columns">
        {sampleRequest.value && <TryIt sample={sampleRequest.value} onSent={reload} />}
        {sampleReply.value && <QueueForm sample={sampleReply.value} submit={enqueue} />}
        <Removable
          title="Queued replies"
          empty="None is waiting. Queue one above, and the next call gets it."
          loaded={queue}
          items={queued}
        />
        <Removable
          title="This run's rules"
          empty="None yet. Open one of its calls and choose “Make a rule”."
          loaded={rules}
          items={listedRules}
        />
      </div>
    </div>
  );
}
