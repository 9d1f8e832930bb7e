import { heap } from "./heap.ts";
import { stringField, structField, takeString } from "./structs.ts";

/** An error that libxml2 reported. */
export interface LibxmlError {
  line: number;
  message: string;
  /** The XPath of the node that has the error. */
  location: string | undefined;
}

const ERROR = { code: 4, message: 8, level: 12, line: 20, node: 48 };
const LEVEL_ERROR = 2;
const NAMESPACE_IS_NO_URI = 99;
const MOST_REPORTS = 20;

let reports: LibxmlError[] = [];

function onError(_data: number, error: number): void {
  if (structField(error, ERROR.level) < LEVEL_ERROR || structField(error, ERROR.code) === NAMESPACE_IS_NO_URI) return;
  if (reports.length === MOST_REPORTS) return;
  const node = structField(error, ERROR.node);
  reports.push({
    line: structField(error, ERROR.line),
    message: stringField(error, ERROR.message).trim(),
    location: (node && takeString(heap.c.xmlGetNodePath(node))) || undefined,
  });
}

/** Calls `use` with an error handler to pass to libxml2. Returns the result, and the first errors reported. */
export function withReports<T>(use: (handler: number) => T): [result: T, reports: LibxmlError[]] {
  const gathered: LibxmlError[] = [];
  reports = gathered;
  return [use(heap.pointerTo(onError, "vii")), gathered];
}
