import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import type { EdgemockError } from "../../client/http.ts";

/** The clipboard API exists only on HTTPS and localhost. */
async function copy(text: string): Promise<void> {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  const area = Object.assign(document.createElement("textarea"), { value: text });
  document.body.append(area);
  area.select();
  document.execCommand("copy");
  area.remove();
}

export function CopyButton({
  text,
  label,
  children = "Copy",
}: {
  text: string;
  label?: string;
  children?: ComponentChildren;
}) {
  const [outcome, setOutcome] = useState<string>();
  const onClick = async () => {
    setOutcome(
      await copy(text).then(
        () => "Copied",
        () => "Not copied",
      ),
    );
    setTimeout(() => setOutcome(undefined), 1200);
  };
  return (
    <button type="button" class="small" aria-label={label} onClick={onClick}>
      {outcome ?? children}
    </button>
  );
}

export function CopyableUrl({ label, url }: { label: string; url: string }) {
  return (
    <div class="url">
      <span class="muted">{label}</span>
      <code>{url}</code>
      <CopyButton text={url} label={`Copy ${label}`} />
    </div>
  );
}

/** A status code as a coloured badge. With `isDoubtful`, a status below 400 has the warning colour instead of green. */
export function Status({ status, isDoubtful }: { status: number | undefined; isDoubtful?: boolean }) {
  const tone = status === undefined ? "" : status >= 400 ? "bad" : isDoubtful ? "warn" : "good";
  return <span class={`pill ${tone}`}>{status ?? "…"}</span>;
}

export function Empty({ title, children }: { title: string; children: ComponentChildren }) {
  return (
    <div class="empty">
      <p class="title">{title}</p>
      <p>{children}</p>
    </div>
  );
}

export function ErrorNotice({ error, retry }: { error: Error; retry?(): void }) {
  return (
    <div class="notice bad" role="alert">
      <p>
        {error.message}
        {(error as EdgemockError).status === 403 && " Sign in with the admin token to see this."}
      </p>
      {retry && (
        <button type="button" class="small" onClick={retry}>
          Try again
        </button>
      )}
    </div>
  );
}

/** Shows an action's message or error, and announces it to screen readers. */
export function ActionStatus({ message, error }: { message?: string; error?: Error }) {
  return (
    <div role="status">
      {error && <ErrorNotice error={error} />}
      {message && <p class="notice good">{message}</p>}
    </div>
  );
}

export const Loading = () => <p class="muted loading">Loading…</p>;
