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
  .describe(
    "The id of the operation that performs this action on the collection. `false` switches the action off, " +
      "so that the operation which edgemock inferred for it answers with its sample.",
  );

const collectionSettings = closedObject({
  id: z
    .string()
    .min(1)
    .optional()
    .describe("The field that holds an item's id. Include any wrapper around the item, as in `data.reference`."),
  ...(Object.fromEntries(ACTIONS.map((action) => [action, operation])) as Record<CollectionAction, typeof operation>),
  items: items.optional().describe("Items that the collection starts with in every run. Each item must have its id."),
});

export const resourcesSchema = z
  .union([z.boolean(), z.record(collectionPath, z.union([collectionSettings, z.literal(false)]))])
  .describe(
    "`true` makes each run remember the items that its calls create, so that a GET returns what was posted. " +
      "A map by collection path does the same, and also corrects the inferred collections or gives them " +
      "starting items.",
  );

export const collectionSchema = z.object({
  path: z.string(),
  id: z
    .string()
    .optional()
    .describe("The field that holds an item's id, including any wrapper around the item, as in `data.reference`."),
  operations: z.array(z.object({ id: z.string(), action: z.enum(ACTIONS) })),
});

export const itemsQuerySchema = closedObject({ service: z.string(), collection: collectionPath });
export const newItemsSchema = closedObject({ ...itemsQuerySchema.shape, items });
export const itemsSchema = z.object({ items });

export type CollectionAction = (typeof ACTIONS)[number];
export type CollectionSettings = z.output<typeof collectionSettings>;
export type CollectionSummary = z.output<typeof collectionSchema>;
