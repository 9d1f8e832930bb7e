/** The JSONPath of a field of `data`. A null step stands for any item of a list. */
export function fieldPath(steps: (string | null)[]): string {
  const written = steps.map((step) =>
    step === null ? "[*]" : /^[\p{L}_][\p{L}\d_]*$/u.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`,
  );
  return `$${written.join("")}`;
}
