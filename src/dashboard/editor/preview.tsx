import { useEffect, useState } from "preact/hooks";
import type { EdgemockError } from "../../client/http.ts";
import type { Preview } from "../../inputs/outline.ts";
import { Loading, Status } from "../parts/controls.tsx";
import { MessageContent } from "../parts/message.tsx";
import { ruleSentence } from "../rules/sentences.ts";
import type { Mistake } from "./draft.ts";

const PAUSE_MS = 200;

function mistakeOf({ message, field = "" }: EdgemockError): Mistake {
  const steps = field.split(/[.[\]]+/).filter(Boolean);
  return { steps, message: message.startsWith(`${field}: `) ? message.slice(field.length + 2) : message };
}

/** Requests a preview whenever the user pauses typing. While the rule has a mistake, the last good preview stays. */
export function usePreview(text: string, ask: (text: string) => Promise<Preview>) {
  const [state, setState] = useState<{ preview?: Preview; mistake?: Mistake; previewedText?: string }>({});
  useEffect(() => {
    let isCurrent = true;
    const timer = setTimeout(
      () => {
        ask(text).then(
          (preview) => isCurrent && setState({ preview, previewedText: text }),
          (error) =>
            isCurrent && setState(({ preview }) => ({ preview, mistake: mistakeOf(error), previewedText: text })),
        );
      },
      state.previewedText === undefined ? 0 : PAUSE_MS,
    );
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [text]);
  return { ...state, isBusy: state.previewedText !== text };
}

interface Props {
  preview?: Preview;
  mistake?: Mistake;
  isBusy: boolean;
  isRule: boolean;
  isOfCall: boolean;
}

export function PreviewCard({ preview, mistake, isBusy, isRule, isOfCall }: Props) {
  const { rule, reply, mismatches = [], webhooks = [], warnings = [] } = preview ?? {};
  return (
    <section class="card message preview" aria-label="Preview" aria-busy={isBusy}>
      <div class="row">
        <h2>Preview</h2>
        {reply && <Status status={reply.status} />}
        <span class="muted end">The reply to {isOfCall ? "the recorded call" : "a sample request"}</span>
      </div>
      {mistake && (
        <p class="notice bad">
          {preview ? "This preview is out of date, because of a mistake" : "There is a mistake"}
          {mistake.steps.length > 0 && ` in ${mistake.steps.join(" › ")}`}. {mistake.message}
        </p>
      )}
      {!preview && !mistake && <Loading />}
      {isRule && rule && <p class="notice info">{ruleSentence(rule)}</p>}
      {isOfCall && mismatches.length > 0 && (
        <p class="notice warn">The recorded call fails: {mismatches.map(({ condition }) => condition).join("; ")}</p>
      )}
      {warnings.map((warning) => (
        <p key={warning} class="notice warn">
          {warning}
        </p>
      ))}
      {reply ? (
        <MessageContent title="Preview" message={reply} />
      ) : (
        preview && warnings.length === 0 && <p class="muted">It gives no reply of its own.</p>
      )}
      {webhooks.map((webhook, index) => (
        <div key={index} class="item stack">
          <p>
            Then <code>{`${webhook.method} ${webhook.url}`}</code>
          </p>
          {webhook.error ? (
            <p class="notice warn">{webhook.error}</p>
          ) : (
            <MessageContent title={`Webhook ${index + 1}`} message={webhook} />
          )}
        </div>
      ))}
    </section>
  );
}
