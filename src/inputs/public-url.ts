import { InputError } from "../core/errors.ts";

/**
 * Checks the URL at which clients reach a mock that is behind a proxy, and returns it with no slash at its end.
 * `source` names the flag or variable that gave the URL, for the error message.
 */
export function readPublicUrl(text: string, source: string): string {
  const url = /^https?:\/\/[^?#@]+$/i.test(text.trim()) && URL.canParse(text) ? new URL(text) : undefined;
  if (url) return url.href.replace(/\/+$/, "");
  throw new InputError(`${source} must be a URL such as https://mock.example.com, with no query or user name.`, {
    status: 500,
  });
}
