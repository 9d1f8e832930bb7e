// Cloudflare limits the subrequests of one request, and a run may have more operations than that. So the Worker reaches
// many operation objects through their run's object, in batches. Each batch is a separate request to the run, and so
// has its own subrequest limit.
import type { Address } from "../address.ts";
import type { Env } from "../env.ts";
import { type OperationObject, operationStub } from "../operation/operation-object.ts";
import { type ObjectStub, stubOf } from "../rpc.ts";

/** How many members the run's object reaches for one request. */
export const BATCH_MEMBERS = 20;
/** Up to this many members are asked directly by the Worker, which saves a round trip. */
const FEW_MEMBERS = 8;

type Methods = ObjectStub<OperationObject>;
type Results<Method extends keyof Methods> = Promise<Awaited<ReturnType<Methods[Method]>>[]>;
export type MemberRequest<Method extends keyof Methods> = [address: Address, ...values: Parameters<Methods[Method]>];

export function askDirectly<Method extends keyof Methods>(
  env: Env,
  method: Method,
  requests: MemberRequest<Method>[],
): Results<Method> {
  return Promise.all(
    requests.map(([address, ...values]) => Reflect.apply(operationStub(env, address)[method], undefined, values)),
  ) as Results<Method>;
}

/** Calls one method in operation objects of one run. The results are in the order of the requests. */
export const askMembers: typeof askDirectly = async (env, method, requests) => {
  if (requests.length <= FEW_MEMBERS) return askDirectly(env, method, requests);
  const run = stubOf<{ askMembers(method: string, requests: unknown[]): never[] }>(
    env.RUNS,
    requests[0]?.[0].run ?? "",
  );
  const batches = Array.from({ length: Math.ceil(requests.length / BATCH_MEMBERS) }, (_batch, index) =>
    run.askMembers(method, requests.slice(index * BATCH_MEMBERS, (index + 1) * BATCH_MEMBERS)),
  );
  return (await Promise.all(batches)).flat();
};
