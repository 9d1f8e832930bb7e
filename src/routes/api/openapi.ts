import * as z from "zod";
import { VERSION } from "../../core/version.ts";
import type { ApiRoute } from "./route.ts";

const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  field: z.string().optional(),
  value: z.unknown().optional(),
});

/** Describes the routes in OpenAPI 3.1, using the same schemas that validate their input. */
export function describeApi(routes: ApiRoute[], server: string): object {
  const schemas: Record<string, unknown> = {};
  const describe = (schema: z.ZodType) => {
    const json = JSON.stringify(z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }));
    const { $schema, $defs, ...described } = JSON.parse(json.replaceAll('"#/$defs/', '"#/components/schemas/'));
    Object.assign(schemas, $defs);
    return described;
  };
  const paths: Record<string, Record<string, unknown>> = {};
  for (const { operationId, method, path, summary, isPublic, body, uploads, query, status = 200, result } of routes) {
    const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
      name,
      in: "path",
      required: true,
      schema: { type: "string" },
    }));
    const inQuery = Object.entries(query?.shape ?? {}).map(([name, schema]) => ({
      name,
      in: "query",
      required: !z.safeParse(schema, undefined).success || undefined,
      schema: describe(schema),
    }));
    const content = body
      ? { "application/json": { schema: describe(body) } }
      : uploads && Object.fromEntries(uploads.map((type) => [type, {}]));
    paths[path] ??= {};
    paths[path][method] = {
      operationId,
      summary,
      security: isPublic && [],
      parameters: [...inPath, ...inQuery],
      requestBody: content && { content },
      responses: {
        [status]: { description: summary, content: result && { "application/json": { schema: describe(result) } } },
        default: {
          description: "An RFC 9457 problem",
          content: { "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } } },
        },
      },
    };
  }
  schemas.Problem = describe(problem);
  return {
    openapi: "3.1.0",
    info: { title: "edgemock", version: VERSION },
    servers: [{ url: server }],
    security: [{ token: [] }],
    paths,
    components: { schemas, securitySchemes: { token: { type: "http", scheme: "bearer" } } },
  };
}
