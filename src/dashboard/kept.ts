import { useLayoutEffect, useState } from "preact/hooks";

/**
 * Like `useState`, but the value is kept in `sessionStorage` under `key`, so it survives navigation and a reload. The
 * value is undefined until it is set. Setting it to undefined removes it from storage.
 */
export function useKept<Value>(key: string) {
  const [value, setValue] = useState<Value | undefined>(
    () => JSON.parse(sessionStorage.getItem(key) ?? "null") ?? undefined,
  );
  useLayoutEffect(() => {
    sessionStorage.removeItem(key);
    try {
      if (value !== undefined) sessionStorage.setItem(key, JSON.stringify(value));
    } catch {
      // The browser's quota is a few megabytes. A larger value lasts only while its page is open.
    }
  }, [value]);
  return [value, setValue] as const;
}
