import { useId, useMemo, useState } from "preact/hooks";
import { decodeSegment } from "../../core/text.ts";
import type { ListedSampleRequest } from "../../inputs/api.ts";
import type { OperationDetails } from "../../inputs/outline.ts";
import { useAction } from "../api.ts";
import { indented } from "../highlight.ts";
import { useKept } from "../kept.ts";
import { ActionStatus, Status } from "./controls.tsx";
import { MessageContent } from "./message.tsx";

type Parameter = { name: string; in: string; required: boolean };

/** The start and end offsets of a path parameter's value in a URL. The URL's path must end with the path template. */
function spanOf(url: string, template: string, name: string): [number, number] | undefined {
  const pieces = template.replace(/[?#].*/s, "").split(/\{([^}]*?)\+?\}/);
  const literal = (text: string) => encodeURI(text).replace(/[^\w/]/g, "\\$&");
  const source = pieces.map((piece, at) => (at % 2 === 0 ? literal(piece) : piece === name ? "([^/]*)" : "[^/]*"));
  return new RegExp(`${source.join("")}$`, "d").exec(url.replace(/\?.*/s, ""))?.indices?.[1];
}

function readParameter(url: string, template: string, { name, in: place }: Parameter): string | undefined {
  if (place === "query") return new URLSearchParams(url.split("?")[1]).get(name) ?? "";
  const span = spanOf(url, template, name);
  return span && decodeSegment(url.slice(...span));
}

function withParameter(url: string, template: string, { name, in: place }: Parameter, value: string): string {
  const span = place === "path" && spanOf(url, template, name);
  if (span) return url.slice(0, span[0]) + encodeURIComponent(value.toWellFormed()) + url.slice(span[1]);
  const [address, search] = url.split("?");
  const query = new URLSearchParams(search);
  if (value) query.set(name, value);
  else query.delete(name);
  return query.size > 0 ? `${address}?${query}` : String(address);
}

function parametersOf({ parameters, path = "" }: OperationDetails): Parameter[] {
  const inPath = [...path.matchAll(/\{([^}]*?)\+?\}/g)].map(([, name = ""]) => ({ name, in: "path", required: true }));
  return [...inPath, ...parameters.filter((parameter) => parameter.in === "query")];
}

/** Parses `Name: value` lines. Throws for a malformed line, and for a header that the browser would silently drop. */
function readHeaders(text: string): [string, string][] {
  return text.split("\n").flatMap((line) => {
    if (line.trim() === "") return [];
    const [, name, value = ""] = /^\s*([\w!#$%&'*+.^`|~-]+)\s*:(.*)$/.exec(line) ?? [];
    if (!name) throw new Error(`"${line}" is not a header. Write it as Name: value.`);
    if (new Request(location.href, { headers: [[name, "a"]] }).headers.has(name)) return [[name, value.trim()]];
    throw new Error(`A browser cannot send the header ${name}. Remove it, or use another client.`);
  });
}

function Labelled({
  label,
  value,
  rows,
  onChange,
}: {
  label: string;
  value: string;
  rows?: number;
  onChange(text: string): void;
}) {
  const id = useId();
  const common = {
    id,
    value,
    spellcheck: false,
    onInput: (event: { currentTarget: { value: string } }) => onChange(event.currentTarget.value),
  };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {rows ? <textarea {...common} rows={rows} /> : <input {...common} />}
    </div>
  );
}

const linesOf = (text: string, least: number) => Math.min(Math.max(text.split("\n").length + 1, least), 14);

interface Props {
  /** The `sessionStorage` key for the user's edits to the request. */
  keptAs: string;
  sample: ListedSampleRequest;
  operation: OperationDetails;
  onSent(): void;
}

export function TryIt({ keptAs, sample, operation, onSent }: Props) {
  const [edits, setEdits] = useKept<Partial<Record<keyof ListedSampleRequest, string>>>(keptAs);
  const unedited = useMemo(() => {
    const lines = Object.entries(sample.headers).map((pair) => pair.join(": "));
    return { ...sample, headers: lines.join("\n"), body: indented(sample.body) };
  }, [sample]);
  const { method, url, headers, body } = { ...unedited, ...edits };
  const edit = (field: keyof ListedSampleRequest) => (text: string) => setEdits({ ...edits, [field]: text });
  const [reply, setReply] = useState<{ status: number; headers: Record<string, string>; body: string }>();
  const action = useAction();
  const { path = "", type } = operation;
  const hasBody = !/^(GET|HEAD)$/i.test(method);
  const send = async () => {
    const init = { method, headers: readHeaders(headers), body: hasBody ? body : undefined };
    const response = await fetch(url, { ...init, credentials: "omit", cache: "no-store" });
    setReply({ status: response.status, headers: Object.fromEntries(response.headers), body: await response.text() });
    return void onSent();
  };
  const submit = (event: Event) => {
    event.preventDefault();
    setReply(undefined);
    action.perform(send);
  };
  const parameters = parametersOf(operation).flatMap((parameter) => {
    const value = readParameter(url, path, parameter);
    const label = `${parameter.name} (${parameter.in}${parameter.required ? "" : ", optional"})`;
    const change = (text: string) => edit("url")(withParameter(url, path, parameter, text));
    return value === undefined ? [] : <Labelled key={label} label={label} value={value} onChange={change} />;
  });
  return (
    <form class="card message" aria-label="Try it" onSubmit={submit}>
      <div class="row">
        <h2>Try it</h2>
        {type === "REST" && <code>{`${method} ${path}`}</code>}
      </div>
      {operation.method === "DEFAULT" && <Labelled label="Method" value={method} onChange={edit("method")} />}
      {parameters.length > 0 && <div class="fields">{parameters}</div>}
      <Labelled label="URL" value={url} rows={2} onChange={edit("url")} />
      <Labelled label="Request headers" value={headers} rows={linesOf(headers, 2)} onChange={edit("headers")} />
      {hasBody && <Labelled label="Request body" value={body} rows={linesOf(body, 4)} onChange={edit("body")} />}
      <div class="row">
        <button type="submit" class="primary" disabled={action.isBusy}>
          Send
        </button>
        {reply && <Status status={reply.status} />}
        {edits && (
          <button type="button" class="small end" onClick={() => setEdits(undefined)}>
            Back to the sample
          </button>
        )}
      </div>
      <ActionStatus {...action} />
      {reply && <MessageContent title="Reply" message={{ ...reply, bodyEncoding: "utf8" }} />}
    </form>
  );
}
