import type { ComponentChildren } from "preact";
import type { RecordedCall } from "../../inputs/api.ts";
import { http, useAction } from "../api.ts";
import { download } from "../download.ts";
import { inBytes } from "../format.ts";
import { Code } from "./code.tsx";
import { ActionStatus } from "./controls.tsx";

interface Props {
  title: string;
  message: Pick<RecordedCall, "headers" | "body" | "bodyEncoding" | "attachments">;
  /** The API route that serves the message's raw bytes. */
  bytes: string;
  children?: ComponentChildren;
}

const downloadRoute = async (route: string, name: string) =>
  download(await (await http().send("GET", route)).blob(), name);

/** The headers and the body of any message. */
export function MessageContent({ title, message: { headers, body, bodyEncoding } }: Pick<Props, "title" | "message">) {
  return (
    <>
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
        <p class="muted">The body is binary.</p>
      ) : (
        <Code text={body} label={`${title} body`} />
      )}
    </>
  );
}

/** A card for a call's request or reply, with buttons to download its raw bytes and its attachments. */
export function MessagePanel({ title, message, bytes, children }: Props) {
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
          onClick={() => action.perform(() => downloadRoute(bytes, `${name}.bin`))}
        >
          Raw bytes
        </button>
      </div>
      <ActionStatus {...action} />
      <MessageContent title={title} message={message} />
      {message.attachments?.map((part, index) => (
        <button
          key={index}
          type="button"
          class="small"
          onClick={() => action.perform(() => downloadRoute(`${bytes}/${index}`, part.name ?? `part-${index + 1}`))}
        >
          {part.name ?? part.id ?? `Part ${index + 1}`} · {part.contentType || "text/plain"} · {inBytes(part.size)}
        </button>
      ))}
    </div>
  );
}
