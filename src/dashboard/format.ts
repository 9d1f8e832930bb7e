import type { RecordedCall } from "../inputs/api.ts";

export const formatCount = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const clockTime = (at: string): string => `${new Date(at).toLocaleTimeString("en-GB")}${at.slice(19, 23)}`;

export function fromNow(at: string): string {
  const seconds = (Date.parse(at) - Date.now()) / 1000;
  const units = [
    ["day", 86_400],
    ["hour", 3600],
    ["minute", 60],
  ] as const;
  const [unit, size] = units.find(([, length]) => Math.abs(seconds) >= length) ?? (["second", 1] as const);
  return new Intl.RelativeTimeFormat("en", { numeric: "auto" }).format(Math.round(seconds / size), unit);
}

export const inBytes = (size: number): string =>
  size < 1024
    ? `${size} B`
    : size < 1024 ** 2
      ? `${(size / 1024).toFixed(1)} KiB`
      : `${(size / 1024 ** 2).toFixed(1)} MiB`;

const quoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;

/**
 * A curl command that repeats a call. The journal stores the body decompressed, and stores text as UTF-8. So headers
 * about the original length and encoding are dropped, and the charset is changed to UTF-8.
 */
export function asCurl({ method, url, headers, body, bodyEncoding }: RecordedCall): string {
  const kept = Object.entries(headers).filter(
    ([name]) => !/^(host|connection|content-(length|encoding)|transfer-encoding|accept-encoding|cf-.*)$/.test(name),
  );
  const lines = [
    `curl ${method === "HEAD" ? "--head" : `-X ${quoted(method)}`} --globoff ${quoted(url)}`,
    ...kept.map(
      ([name, value]) =>
        `-H ${quoted(`${name}: ${bodyEncoding === "utf8" ? value.replace(/charset="?[\w-]+"?/i, "charset=utf-8") : value}`)}`,
    ),
  ];
  if (bodyEncoding === "base64") return `echo ${body} | base64 -d | ${[...lines, "--data-binary @-"].join(" \\\n  ")}`;
  return [...lines, ...(body ? [`--data-raw ${quoted(body)}`] : [])].join(" \\\n  ");
}
