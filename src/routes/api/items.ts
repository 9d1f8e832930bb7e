import * as z from "zod";
import { InputError } from "../../core/errors.ts";
import { collectionSchema, itemsQuerySchema, itemsSchema, newItemsSchema } from "../../inputs/resources.ts";
import type { Resources } from "../../protocols/resources.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import { resourcesOf } from "../../state/variables.ts";
import { requireService } from "../lookup.ts";
import { streamJson } from "../respond.ts";
import { apiRoute } from "./route.ts";

async function requireResources({ env }: RunHandle, name: string): Promise<Resources> {
  const resources = resourcesOf(env, await requireService(env, name, 400));
  if (resources) return resources;
  const message = `"${name}" remembers no items. It needs an OpenAPI contract, and \`resources: true\` in its service.yaml.`;
  throw new InputError(message, { field: "service", value: name });
}

export const itemRoutes = [
  apiRoute({
    operationId: "listCollections",
    method: "get",
    path: "/api/services/{name}/collections",
    summary: "List the collections inferred from a service's contract. The list is null unless `resources` is on",
    result: z.object({ collections: z.array(collectionSchema).nullable() }),
    async handle({ exchange: { env }, exchange }) {
      const service = await requireService(env, exchange.param("name"), 404);
      return { collections: resourcesOf(env, service)?.collections() ?? null };
    },
  }),
  apiRoute({
    operationId: "listItems",
    method: "get",
    path: "/api/runs/{run}/items",
    summary: "Read the items of one collection, oldest first",
    query: itemsQuerySchema,
    result: itemsSchema,
    async handle({ run, query: { service, collection } }) {
      const resources = await requireResources(run, service);
      return streamJson({ items: resources.items(collection, await run.variables()) });
    },
  }),
  apiRoute({
    operationId: "addItems",
    method: "post",
    path: "/api/runs/{run}/items",
    summary: "Add items to a collection, replacing any with the same id. If one item is refused, none is added",
    body: newItemsSchema,
    result: itemsSchema,
    async handle({ run, body }) {
      const resources = await requireResources(run, body.service);
      const { items, set } = resources.add(body.collection, body.items, await run.variables());
      await run.setVariables(set);
      return streamJson({ items });
    },
  }),
  apiRoute({
    operationId: "clearItems",
    method: "delete",
    path: "/api/runs/{run}/items",
    summary: "Delete all items of one collection",
    query: itemsQuerySchema,
    status: 204,
    async handle({ run, query: { service, collection } }) {
      const resources = await requireResources(run, service);
      await run.setVariables(resources.clear(collection, await run.variables()));
    },
  }),
];
