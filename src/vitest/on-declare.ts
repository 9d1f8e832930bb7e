/**
 * Wraps Vitest's `test`, so that `listener` is called just before a test, suite or hook is declared through it. The
 * wrapper also covers every function derived from it: `test.concurrent`, `test.each(rows)`, `test.extend(fixtures)`.
 */
export function onDeclare<Api extends object>(api: Api, listener: () => void, name?: PropertyKey): Api {
  const follow = (value: unknown, key?: PropertyKey) =>
    typeof value === "function" ? onDeclare(value, listener, key) : value;
  return new Proxy(api, {
    get: (target, key) =>
      key in Function.prototype ? Reflect.get(target, key) : follow(Reflect.get(target, key), key),
    apply(target, self, args) {
      if (name !== "extend" && args.some((arg) => typeof arg === "function")) listener();
      return follow(Reflect.apply(target as () => unknown, self, args));
    },
  });
}
