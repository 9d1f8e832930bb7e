import { InputError } from "../../core/errors.ts";
import { claimSchema, claimsSchema, releaseSchema } from "../../inputs/claims.ts";
import { isReserved } from "../../state/address.ts";
import { mayControl } from "../access.ts";
import { apiRoute } from "./route.ts";

export const claimRoutes = [
  apiRoute({
    operationId: "claimKeys",
    method: "post",
    path: "/api/runs/{run}/claims",
    summary:
      "Claim keys, so that a call goes to this run if `runFrom` finds one in it. If a key is taken, none is claimed",
    body: claimSchema,
    result: claimsSchema,
    async handle({ exchange, run, body: { keys } }) {
      if (isReserved(run.id)) throw new InputError(`The run "${run.id}" cannot claim keys. Open a run of your own.`);
      const conflict = await run.claim(keys, true);
      if (!conflict) return { keys };
      // Only the admin is told the holder's id, because anyone who knows a run's id can send calls to that run.
      const holder = (await mayControl(exchange)) ? `The run "${conflict.holder}"` : "Another run";
      const message = `${holder} holds the key ${JSON.stringify(conflict.key)}. Give each test keys of its own.`;
      throw new InputError(message, { status: 409, field: "keys", value: conflict.key });
    },
  }),
  apiRoute({
    operationId: "listClaims",
    method: "get",
    path: "/api/runs/{run}/claims",
    summary: "List the keys that a run holds",
    result: claimsSchema,
    handle: async ({ run }) => ({ keys: await run.claims() }),
  }),
  apiRoute({
    operationId: "releaseKeys",
    method: "delete",
    path: "/api/runs/{run}/claims",
    summary: "Release the given keys, or all of the run's keys if `keys` is left out",
    body: releaseSchema,
    status: 204,
    handle: ({ run, body }) => run.release(body.keys),
  }),
];
