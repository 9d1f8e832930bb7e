import type * as z from "zod";
import { parseMediaType } from "../../calls/media-type.ts";
import { readParts } from "../../calls/multipart.ts";
import { headerOf } from "../../calls/reply.ts";
import { InputError, inField } from "../../core/errors.ts";
import { parseJson } from "../../core/json.ts";
import {
  CALL_ID,
  callEventSchema,
  callPageSchema,
  callRuleQuerySchema,
  callSchema,
  callsQuerySchema,
  eventsQuerySchema,
  revealQuerySchema,
  type Unchecked,
} from "../../inputs/api.ts";
import { check, closedObject } from "../../inputs/check.ts";
import { runRuleSchema, whenSchema } from "../../inputs/rule.ts";
import { listCall } from "../../journal/describe.ts";
import { editableRule } from "../../journal/editable-rule.ts";
import { positionOf, type RunEntry } from "../../journal/entry.ts";
import { examine, mayBeFor, reasonOf, whyUnread } from "../../journal/examine.ts";
import { withImportWarnings } from "../../journal/export-limit.ts";
import { FORMATS } from "../../journal/formats.ts";
import { Recording } from "../../journal/recording.ts";
import type { Service } from "../../protocols/service.ts";
import { compileWhen } from "../../rules/conditions/condition.ts";
import { withVariables } from "../../rules/decision.ts";
import { pathWarnings } from "../../rules/path-warnings.ts";
import { checkPatterns } from "../../rules/pattern-fields.ts";
import { findService } from "../../state/catalog/services.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import { readEntry } from "../../state/run/run-journal.ts";
import type { Exchange } from "../exchange.ts";
import { streamJson, streamText, toResponse } from "../respond.ts";
import { memberFilter, serviceFinder } from "./filter.ts";
import { apiRoute } from "./route.ts";

const DEFAULT_PAGE_CALLS = 1000;
const MOST_UNCHECKED = 20;

async function exportCalls(run: RunHandle, query: z.output<typeof callsQuerySchema>): Promise<Response | object> {
  const { after, when, format = "json", reveal = false } = query;
  const limit = query.limit ?? (format === "json" ? DEFAULT_PAGE_CALLS : Number.POSITIVE_INFINITY);
  const conditions =
    when === undefined
      ? undefined
      : check(closedObject({ when: whenSchema }), { when: inField("when", () => parseJson(when)) }).when;
  const matcher = conditions && compileWhen(conditions);
  const variables = matcher?.usesVariables ? await run.variables() : {};
  const isAsked = await memberFilter(run, query);
  // An unread call has no operation, but may have been meant for the requested one. So with `when`, calls without an
  // operation are read too.
  const isRead: typeof isAsked = (member) =>
    isAsked(member) ||
    (matcher !== undefined && member.operation === null && (query.service ?? member.service) === member.service);
  const journal = await run.journal(isRead, {
    after,
    expected: matcher ? undefined : limit + 1,
  });
  const serviceNamed = serviceFinder(run.env);

  const named = conditions && query.service !== undefined ? await serviceNamed(query.service) : undefined;
  if (named) checkPatterns(conditions, named, query.operation);
  const found = named ? pathWarnings(conditions, named, query.operation) : [];
  const notes: { unchecked?: Unchecked[]; warnings?: string[] } = found.length > 0 ? { warnings: found } : {};

  function isListed(entry: RunEntry, service: Service | undefined): boolean {
    if (!matcher) return true;
    const isStray = entry.operation === null && query.operation !== undefined;
    const unread = isStray && service && whyUnread(entry, service);
    if (isStray && !(unread && mayBeFor(entry, service, query.operation))) return false;
    const holds = examine(entry, service, withVariables(service?.settings.variables ?? {}, variables), matcher.holds);
    const outcome = (holds === true && unread) || holds;
    if (typeof outcome === "boolean") return outcome;
    notes.unchecked ??= [];
    if (notes.unchecked.length < MOST_UNCHECKED) notes.unchecked.push({ id: entry.id, reason: reasonOf(outcome) });
    return false;
  }

  let next: string | null = null;
  async function* page() {
    let count = 0;
    let last: string | null = null;
    for await (const entry of journal) {
      const service = await serviceNamed(entry.service);
      if (!isListed(entry, service)) continue;
      if (count++ === limit) {
        next = last;
        return;
      }
      last = entry.id;
      yield { entry, service };
    }
  }

  if (format === "rules") {
    const recording = new Recording(reveal);
    for await (const { entry, service } of page()) recording.add(entry, service);
    const { rules, warnings } = recording.finish();
    return streamJson({ ...notes, ...withImportWarnings(rules, [...found, ...warnings]) });
  }
  const { contentType, start, separator, call, end } = FORMATS[format];
  async function* pieces() {
    yield start;
    let before = "";
    for await (const { entry, service } of page()) {
      yield before;
      yield call(listCall(entry, service, reveal));
      before = separator;
    }
    yield end({ next, dropped: journal.dropped, ...notes });
  }
  return streamText(contentType, pieces());
}

const entryInPath = (exchange: Exchange, run: RunHandle) => requireEntry(run, exchange.param("id"));

export async function requireEntry(run: RunHandle, id: string): Promise<RunEntry> {
  const { stamp, index } = positionOf(id);
  const [member] = CALL_ID.test(id) ? await run.members((each) => each.index === index) : [];
  const entry = member && (await readEntry(run.env, member, stamp));
  if (entry) return entry;
  throw new InputError(`The run "${run.id}" has no call "${id}".`, { status: 404, field: "id", value: id });
}

function bytesOf({ call, answer }: RunEntry, side: string, part: string | undefined): Response {
  const message =
    side === "request"
      ? { body: call.body, type: call.headers["content-type"] }
      : side === "reply" && answer && { body: answer.reply.body, type: headerOf(answer.reply.headers, "content-type") };
  const body =
    message &&
    (part === undefined ? message.body : readParts(message.body, parseMediaType(message.type))[Number(part)]?.body);
  if (!body)
    throw new InputError('The call has no such body or attachment. Use "request" or "reply". Parts count from 0.', {
      status: 404,
    });
  return toResponse({
    status: 200,
    headers: [
      ["Content-Type", "application/octet-stream"],
      ["Content-Disposition", "attachment"],
    ],
    body,
  });
}

export const callRoutes = [
  apiRoute({
    operationId: "listCalls",
    method: "get",
    path: "/api/runs/{run}/calls",
    summary: "Export a run's journal, oldest first: as JSON, XML, HAR, or rules that replay it",
    query: callsQuerySchema,
    result: callPageSchema,
    handle: ({ run, query }) => exportCalls(run, query),
  }),
  apiRoute({
    operationId: "getCall",
    method: "get",
    path: "/api/runs/{run}/calls/{id}",
    summary: "Read one call",
    query: revealQuerySchema,
    result: callSchema,
    async handle({ exchange, run, query }) {
      const entry = await entryInPath(exchange, run);
      return streamJson(listCall(entry, await findService(run.env, entry.service), query.reveal ?? false));
    },
  }),
  apiRoute({
    operationId: "getRuleForCall",
    method: "get",
    path: "/api/runs/{run}/calls/{id}/rule",
    summary: "Get a rule that would give this call's reply to similar calls",
    query: callRuleQuerySchema,
    result: runRuleSchema,
    async handle({ exchange, run, query }) {
      const entry = await entryInPath(exchange, run);
      const service = await findService(run.env, entry.service);
      const operation = service?.operation(entry.operation ?? "");
      if (query.as === "data" && service && operation && entry.answer)
        return streamJson(editableRule(entry, entry.answer, service, operation));
      const recording = new Recording(false);
      recording.add(entry, service);
      const [rule] = recording.finish().rules;
      if (rule) return streamJson(rule);
      throw new InputError(
        "No rule can be made from this call: it was refused, failed or has no reply yet, or its service is gone.",
        { status: 409 },
      );
    },
  }),
  apiRoute({
    operationId: "getCallBytes",
    method: "get",
    path: "/api/runs/{run}/calls/{id}/bytes/{side}",
    summary: "Download the unmasked body of a call. `side` is `request` or `reply`",
    handle: async ({ exchange, run }) => bytesOf(await entryInPath(exchange, run), exchange.param("side"), undefined),
  }),
  apiRoute({
    operationId: "getAttachment",
    method: "get",
    path: "/api/runs/{run}/calls/{id}/bytes/{side}/{part}",
    summary: "Download an attachment of a call's request or reply. `part` is its index in `attachments`, from 0",
    handle: async ({ exchange, run }) =>
      bytesOf(await entryInPath(exchange, run), exchange.param("side"), exchange.param("part")),
  }),
  apiRoute({
    operationId: "followCalls",
    method: "get",
    path: "/api/runs/{run}/events",
    summary: "Open a WebSocket that sends one message for each of the run's calls",
    query: eventsQuerySchema,
    status: 101,
    result: callEventSchema,
    async handle({ exchange, run, query }) {
      if (exchange.request.headers.get("upgrade")?.toLowerCase() !== "websocket") {
        throw new InputError("This is a WebSocket. To read calls over HTTP, use /calls.", { status: 426 });
      }
      return run.feed(query.after);
    },
  }),
];
