import type { RestContext } from "../../calls/call.ts";
import { problemReply } from "../../calls/problem.ts";
import type { CallView } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import type { Recover } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { valueAt } from "../../core/json-places.ts";
import { NO_CONTRACT, type Protocol, type Routing, type Validation } from "../service.ts";
import type { DescribedOperation } from "./described-operation.ts";
import { laterPage } from "./paging/roles.ts";
import { typedParameters } from "./parameters.ts";
import { exceededLimit, readPayload } from "./payload.ts";
import type { RestParts } from "./rest-parts.ts";
import { matchClassic, ResourceRouter } from "./router.ts";

function contextOf(described: DescribedOperation, view: CallView): RestContext | undefined {
  const flag = described.declaresStream && (valueAt(readPayload(view), ["stream"]) ?? view.query.get("stream"));
  const asksForStream = /^true$/i.test(String(flag)) || undefined;
  const later = view.call.url.includes("?") ? laterPage(described.schemas, described.paging, view) : undefined;
  return asksForStream || later ? { asksForStream, laterPage: later } : undefined;
}

export class RestProtocol implements Protocol {
  #router?: ResourceRouter;

  constructor(readonly rest: RestParts) {}

  route(view: CallView): Routing {
    const { call } = view;
    const { classic, operations } = this.rest.service;
    this.#router ??= new ResourceRouter(this.rest);
    const match = classic ? matchClassic(call, operations, classic) : this.#router.match(view);
    if ("operation" in match) {
      call.params = match.params;
      const limit = exceededLimit(view);
      const described = limit ? undefined : this.rest.contract?.operation(match.operation.id);
      const context = described && contextOf(described, view);
      if (context) call.rest = context;
      return {
        operation: match.operation,
        hint: limit?.message,
        refusal: limit && problemReply(limit.status, limit.message),
      };
    }
    const { status, hint, allowed } = match;
    return { hint, refusal: problemReply(status, hint, {}, status === 405 ? [["Allow", allowed.join(", ")]] : []) };
  }

  data(_operation: ServiceOperation | undefined, view: CallView, recover?: Recover): Json {
    return readPayload(view, undefined, recover);
  }

  parameters({ id }: ServiceOperation, view: CallView) {
    const described = this.rest.contract?.operation(id);
    return described && typedParameters(described, view);
  }

  security({ id }: ServiceOperation) {
    return this.rest.contract?.operation(id)?.operation.security;
  }

  validate({ id }: ServiceOperation, view: CallView): Validation {
    return this.rest.contract?.operation(id)?.validate(view) ?? NO_CONTRACT;
  }
}
