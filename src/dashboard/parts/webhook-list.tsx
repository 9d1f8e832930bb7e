import type { RecordedWebhook } from "../../inputs/webhook.ts";
import { clockTime, formatCount } from "../format.ts";
import { Status } from "./controls.tsx";
import { MessageContent } from "./message.tsx";

const TONES = { waiting: "warn", delivered: "good", failed: "bad" };

export function WebhookList({ webhooks }: { webhooks: RecordedWebhook[] }) {
  return (
    <section class="card message" aria-label="Webhooks">
      <h2>Webhooks</h2>
      {webhooks.map((webhook, index) => {
        const { state, method, url, status, attempts, at, error, answer, isCut } = webhook;
        return (
          <div key={index} class="item stack">
            <div class="row">
              <span class={`pill ${TONES[state]}`}>{state}</span>
              <code>{`${method} ${url}`}</code>
              <span class="muted end">
                {formatCount(attempts, "attempt")}
                {at && ` · ${clockTime(at)}`}
              </span>
            </div>
            {error && <p class="notice bad">{error}</p>}
            <div class="columns">
              <div class="stack">
                <h3>Sent{isCut && " (only its start is kept)"}</h3>
                <MessageContent title={`Webhook ${index + 1}`} message={webhook} />
              </div>
              {answer && (
                <div class="stack">
                  <h3>
                    Answered <Status status={status} />
                  </h3>
                  <MessageContent title={`Answer ${index + 1}`} message={answer} />
                </div>
              )}
            </div>
          </div>
        );
      })}
    </section>
  );
}
