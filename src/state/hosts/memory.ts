// Hosts the objects inside the Worker's own isolate, for a local server whose state is thrown away. A request to an
// object is then a function call, and its arguments and result are not copied.
//
// An object runs in whichever request calls it, and workerd may end that request. That is safe because a turn awaits
// only promises, never a timer or I/O, so each turn is over before another request runs. Work that does wait longer is
// kept alive with `waitUntil`.
import { LIMITS } from "../../core/limits.ts";
import { CatalogObject } from "../catalog/catalog-object.ts";
import type { Env } from "../env.ts";
import type { FeedSocket, Host } from "../host.ts";
import { OperationObject } from "../operation/operation-object.ts";
import { receive } from "../rpc.ts";
import { RunObject } from "../run/run-object.ts";
import { deleteAlarm, setAlarm } from "./memory-alarms.ts";
import { MemorySocket } from "./memory-socket.ts";
import { MemoryRows, MemoryStore } from "./memory-store.ts";

/**
 * How much extra memory is freed when the journals are full. Finding the oldest calls means looking at every journal,
 * so many calls are dropped at once.
 */
const ROOM_BYTES = LIMITS.memoryJournalsBytes / 32;

type HostedObject = CatalogObject | OperationObject | RunObject;

/** The host of one object. It also serves as the stub through which callers reach the object. */
class MemoryHost<Kind extends HostedObject> implements Host {
  readonly store = new MemoryStore();
  readonly #sockets = new Set<FeedSocket>();
  #object?: Kind;
  #requests = 0;

  constructor(
    readonly create: (host: Host) => Kind,
    readonly forget: () => void,
  ) {}

  get object(): Kind {
    this.#object ??= this.create(this);
    return this.#object;
  }

  /** Serves a request. An object that stores nothing afterwards is forgotten, so that it takes no memory. */
  async #serve<T>(request: () => T | Promise<T>): Promise<T> {
    this.#requests++;
    try {
      return await request();
    } finally {
      if (--this.#requests === 0 && !this.store.exists) this.forget();
      if (MemoryRows.totalBytes > LIMITS.memoryJournalsBytes) dropOldestCalls();
    }
  }

  receive(protocol: number, method: string, values: unknown[]) {
    return this.#serve(() => receive(this.object, protocol, method, values));
  }

  fetch(request: Request) {
    return this.#serve(() => (this.object as RunObject).openFeed(request));
  }

  readonly #ring = () => this.#serve(() => (this.object as RunObject | OperationObject).alarm());

  setAlarm(time: number): void {
    setAlarm(this.#ring, time);
  }

  deleteAlarm(): void {
    deleteAlarm(this.#ring);
  }

  /** A commit costs too little here to be worth sharing. */
  async gather(): Promise<void> {}

  abort(): void {
    this.#object = undefined;
  }

  acceptSocket(webSocket: WebSocket): FeedSocket {
    const socket: FeedSocket = new MemorySocket(webSocket, () => this.#sockets.delete(socket));
    this.#sockets.add(socket);
    return socket;
  }

  sockets(): FeedSocket[] {
    return [...this.#sockets];
  }
}

/** The part of `DurableObjectNamespace` that `rpc.ts` uses. */
class MemoryNamespace<Kind extends HostedObject> {
  readonly hosts = new Map<string, MemoryHost<Kind>>();

  constructor(readonly create: (host: Host) => Kind) {}

  idFromName(name: string): string {
    return name;
  }

  get(name: string): MemoryHost<Kind> {
    const known = this.hosts.get(name);
    if (known) return known;
    const host = new MemoryHost(this.create, () => this.hosts.get(name) === host && this.hosts.delete(name));
    this.hosts.set(name, host);
    return host;
  }
}

let env: Env;
const namespaces = {
  OPERATIONS: new MemoryNamespace((host) => new OperationObject(host, env)),
  RUNS: new MemoryNamespace((host) => new RunObject(host, env)),
  CATALOG: new MemoryNamespace((host) => new CatalogObject(host)),
};

/** Drops the oldest calls across all journals. A binary search finds the lowest stamp that frees enough memory. */
function dropOldestCalls(): void {
  const hosts = [...namespaces.OPERATIONS.hosts.values()].filter(({ store }) => store.rows.oldest());
  const wanted = MemoryRows.totalBytes - LIMITS.memoryJournalsBytes + ROOM_BYTES;
  const isEnough = (stamp: number) =>
    hosts.reduce((sum, { store }) => sum + store.rows.bytesThrough(stamp, wanted - sum), 0) >= wanted;
  let [low, high] = [0, Number.MAX_SAFE_INTEGER];
  while (low < high) {
    const middle = low + Math.floor((high - low) / 2);
    if (isEnough(middle)) high = middle;
    else low = middle + 1;
  }
  for (const { object } of hosts) object.dropCalls(low);
}

const hosted = new WeakMap<Env, Env>();

/** The Worker's bindings, with objects in memory instead of the Durable Object namespaces. */
export function withMemoryObjects(given: Env): Env {
  let known = hosted.get(given);
  if (!known) {
    known = { ...given, ...namespaces } as unknown as Env;
    hosted.set(given, known);
    env ??= known;
  }
  return known;
}
