// The route through which the local server's Node process talks to its Worker. Node generates `LOCAL_KEY` at each
// start. A deployed Worker has no such key, so there the route does not exist.
import { messageOf } from "../core/errors.ts";
import { outdateCatalog } from "../state/catalog/catalog-copy.ts";
import { catalogStub } from "../state/catalog/catalog-object.ts";
import { isShipped, replaceShipped } from "../state/catalog/shipped.ts";
import { isolateId } from "../state/isolate.ts";
import type { Exchange, Route } from "./exchange.ts";

/**
 * Replaces the shipped services with those in the request's body, if it has any. Then opens the stored catalog, and
 * returns the names of the shipped services that an upload hides.
 */
async function load({ env, request, params }: Exchange): Promise<Response | undefined> {
  if (!env.LOCAL_KEY || params.key !== env.LOCAL_KEY) return undefined;
  const shipped = new Uint8Array(await request.arrayBuffer());
  if (shipped.length > 0) {
    replaceShipped(shipped);
    outdateCatalog();
  }
  try {
    const { uploads } = await catalogStub(env).snapshot(isolateId());
    return Response.json({ hidden: uploads.map(({ name }) => name).filter(isShipped) });
  } catch (error) {
    return Response.json({ hidden: [], failure: messageOf(error) });
  }
}

export const localServerRoutes: Route[] = [["put", "/api/local-server/:key", load]];
