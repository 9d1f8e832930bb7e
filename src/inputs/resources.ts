import * as z from "zod";
import { withDigits } from "../core/json.ts";
import { closedObject } from "./check.ts";
import { anyJson } from "./shapes.ts";

export const ACTIONS = ["create", "read", "list", "update", "replace", "delete"] as const;

const collectionPath = z.string().regex(/^\//, "Expected a collection's path, such as /customers");
const items = z.array(z.record(z.string(), anyJson)).overwrite(withDigits);
const operation = z
  .union([z.string(), z.literal(false)])
  .optional()
  .describe("The operation that does this. With false, the inferred one answers with its sample.");

const collectionSettings = closedObject({
  id: z.string().min(1).optional().describe("The field that holds an item's id, with any wrapper: `data.reference`."),
  ...(Object.fromEntries(ACTIONS.map((action) => [action, operation])) as Record<CollectionAction, typeof operation>),
  items: items.optional().describe("Items that every run starts with. Each needs its id."),
});

export const resourcesSchema = z
  .union([z.boolean(), z.record(collectionPath, z.union([collectionSettings, z.literal(false)]))])
  .describe("Each run remembers what its calls create. A map also corrects collections, or gives them items, by path.");

export const collectionSchema = z.object({
  path: z.string(),
  id: z.string().optional().describe("The field that holds an item's id, with any wrapper."),
  operations: z.array(z.object({ id: z.string(), action: z.enum(ACTIONS) })),
});

export const itemsQuerySchema = closedObject({ service: z.string(), collection: collectionPath });
export const newItemsSchema = closedObject({ ...itemsQuerySchema.shape, items });
export const itemsSchema = z.object({ items });

export type CollectionAction = (typeof ACTIONS)[number];
export type CollectionSettings = z.output<typeof collectionSettings>;
export type CollectionSummary = z.output<typeof collectionSchema>;
