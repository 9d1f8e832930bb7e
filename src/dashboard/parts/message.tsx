import type { ComponentChildren } from "preact";
import type { RecordedCall } from "../../inputs/api.ts";
import { http, useAction } from "../api.ts";
import { inBytes } from "../format.ts";
import { Code } from "./code.tsx";
import { Outcome } from "./controls.tsx";

interface Props {
  title: string;
  message: Pick<RecordedCall, "headers" | "body" | "bodyEncoding" | "attachments">;
  /** The route of its raw bytes. */
  bytes: string;
  children?: ComponentChildren;
}

async function download(route: string, name: string): Promise<undefined> {
  const url = URL.createObjectURL(await (await http().send("GET", route)).blob());
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 10_000);
}

/** A request or a reply. */
export function Message({ title, message: { headers, body, bodyEncoding, attachments = [] }, bytes, children }: Props) {
  const action = useAction();
  const name = title.toLowerCase();
  return (
    <div class="card message">
      <div class="row">
        <h2>{title}</h2>
        {children}
        <button
          type="button"
          class="small end"
          aria-label={`Raw bytes of the ${name}`}
          onClick={() => action.perform(() => download(bytes, `${name}.bin`))}
        >
          Raw bytes
        </button>
      </div>
      <Outcome {...action} />
      <details>
        <summary>Headers ({Object.keys(headers).length})</summary>
        <dl class="headers">
          {Object.entries(headers).map(([header, value]) => [
            <dt key={header}>{header}</dt>,
            <dd key={`${header}:`}>{value}</dd>,
          ])}
        </dl>
      </details>
      {body === "" ? (
        <p class="muted">No body.</p>
      ) : bodyEncoding === "base64" ? (
        <p class="muted">The body is binary. Download it to read it.</p>
      ) : (
        <Code text={body} label={`${title} body`} />
      )}
      {attachments.map((part, index) => (
        <button
          key={index}
          type="button"
          class="small"
          onClick={() => action.perform(() => download(`${bytes}/${index}`, part.name ?? `part-${index + 1}`))}
        >
          {part.name ?? part.id ?? `Part ${index + 1}`} · {part.contentType || "text/plain"} · {inBytes(part.size)}
        </button>
      ))}
    </div>
  );
}
