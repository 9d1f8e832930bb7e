import type * as z from "zod";
import { check } from "../../inputs/check.ts";
import { RunHandle } from "../../state/run/run-handle.ts";
import { authorise } from "../access.ts";
import { checkedRunId, type Exchange, type Route } from "../exchange.ts";

interface Input<Body, Query> {
  exchange: Exchange;
  /** The run in the path, for a route that has one. */
  run: RunHandle;
  body: Body;
  query: Query;
}

/** One route of `/api`. The router and `/api/openapi.json` are both made from these. */
export interface ApiRoute<Body = unknown, Query = unknown> {
  /** The name of its method in a generated client. */
  operationId: string;
  method: "get" | "post" | "put" | "delete";
  /** `{name}` marks a parameter. A route with `{run}` also accepts that run's token. */
  path: string;
  summary: string;
  isPublic?: true;
  body?: z.ZodType<Body>;
  /** The media types that the route accepts, if its body is not JSON. */
  uploads?: string[];
  query?: z.ZodType<Query> & Pick<z.ZodObject, "shape">;
  /** 200 unless given. */
  status?: number;
  result?: z.ZodType;
  /** Returns the result to send as JSON, or a complete `Response`. */
  handle(input: Input<Body, Query>): unknown;
}

export const apiRoute = <Body, Query>(route: ApiRoute<Body, Query>): ApiRoute => route;

export function toRoute(route: ApiRoute): Route {
  const handler = async (exchange: Exchange) => {
    const run = exchange.params.run === undefined ? undefined : checkedRunId(exchange.param("run"), "the URL");
    const given = Object.fromEntries([...exchange.searchParams].filter(([, value]) => value !== ""));
    if (!route.isPublic) await authorise(exchange, run, route.query?.shape.token && given.token);
    const query = route.query && check(route.query, given);
    const body = route.body && check(route.body, await exchange.json());
    const result = await route.handle({ exchange, run: new RunHandle(exchange.env, run ?? ""), body, query });
    if (result instanceof Response) return result;
    return route.status === 204 ? new Response(null, { status: 204 }) : Response.json(result, { status: route.status });
  };
  return [route.method, route.path.replace(/\{(\w+)\}/g, ":$1"), handler];
}
