// The entry module of every isolate in the rig. It wraps the product's own bundle, which needs no hook for this, in
// the limits and faults of production: see `knobs`. `/__rig` sets them, and gives what the isolate has counted.
import product, * as objects from "./index.js";

const ROW_BYTES = 2_000_000;

const knobs = {
  /** Added to each leg of a request to an object here. */
  latencyMs: 0,
  /** Added to the way back only. */
  answerMs: 0,
  /** A method whose requests never leave this isolate, as if it had been lost. */
  losesRequestsOf: "",
  clockMs: 0,
  /** Objects here give a retryable error for this long, from now. */
  awayMs: 0,
  isOverloaded: false,
  /** Whether every write fails, as on a full disk. */
  isFull: false,
  /** The share of requests that fail as retryable: before they arrive, or after they have had their effect. */
  faultRate: 0,
  /** Whether an object also loses its memory where its answer is lost. */
  restarts: false,
  /** A method whose next answer is lost with the object's memory, once the object has sent its own first request. */
  crashesIn: "",
  /** A method whose next request from `slowFrom` fails at once for its sender, but still arrives here `slowMs` later. */
  slowIn: "",
  slowFrom: "WORKER",
  slowMs: 0,
  seed: 1,
  depth: 8,
  subrequests: 1000,
};
let awayUntil = 0;
let requests = [];
let cursors = [];
let alarms = 0;
/** This isolate's requests that have yet to be answered. */
let flying = 0;
/** How many requests have arrived late, through `slowIn`. */
let late = 0;
/** How many attempts have met an outage. */
let turnedAway = 0;

const realNow = Date.now.bind(Date);
Date.now = () => realNow() + knobs.clockMs;

function random() {
  knobs.seed = (knobs.seed * 48271) % 2147483647;
  return knobs.seed / 2147483647;
}

const travel = () => knobs.latencyMs > 0 && scheduler.wait(knobs.latencyMs);
const RETRYABLE = { fault: { retryable: true } };

/** Our objects take every request through one method, which names the one that is meant. */
const methodOf = (method, values) => (method === "receive" ? values[1] : method);

/** Cloudflare repeats a request that did not reach its object, four times unless the stub says otherwise. */
async function withRetries(attempt, { retry: { maxRetries = 4 } = {} } = {}) {
  for (let retries = 0; ; retries++) {
    const answer = await attempt();
    if (!answer.isAway || retries === maxRetries) return answer;
  }
}

/** `env` with bindings that charge each request to the incoming one that `current()` gives. */
function metered(env, current) {
  async function send(binding, stub, method, values, options) {
    if (knobs.losesRequestsOf === methodOf(method, values)) throw new Error("The rig lost this isolate.");
    const incoming = current();
    const depth = incoming.depth + 1;
    requests.push({ from: incoming.name, to: binding, method: methodOf(method, values), depth, beside: flying });
    if (++incoming.sent > knobs.subrequests) throw new Error("Too many subrequests.");
    if (depth > knobs.depth) throw new Error("Subrequest depth limit exceeded.");
    if (method === "fetch") {
      const request = new Request(...values);
      request.headers.set("x-rig-depth", depth);
      return stub.fetch(request);
    }
    flying++;
    const { fault, result } = await withRetries(
      () => stub.rigCall(depth, method, values, incoming.name),
      options,
    ).finally(() => flying--);
    if (fault) throw Object.assign(new Error("The rig failed this request."), fault);
    incoming.onAnswer?.();
    return result;
  }
  const wrap = (binding) => {
    const namespace = env[binding];
    const proxy = (stub, options) =>
      new Proxy(
        {},
        {
          get: (_target, method) =>
            method === "then" ? undefined : (...values) => send(binding, stub, method, values, options),
        },
      );
    return {
      idFromName: (name) => namespace.idFromName(name),
      get: (id, options) => proxy(namespace.get(id, options), options),
      getByName: (name) => proxy(namespace.getByName(name)),
    };
  };
  return { ...env, OPERATIONS: wrap("OPERATIONS"), RUNS: wrap("RUNS"), CATALOG: wrap("CATALOG") };
}

const sizeOf = (value) => (typeof value === "string" ? new TextEncoder().encode(value) : value)?.byteLength ?? 8;

function meterStorage(storage) {
  const exec = storage.sql.exec.bind(storage.sql);
  storage.sql.exec = (query, ...values) => {
    if (values.reduce((sum, value) => sum + sizeOf(value), 0) > ROW_BYTES) throw new Error("string or blob too big");
    if (knobs.isFull && !/^SELECT/.test(query)) throw new Error("database or disk is full: SQLITE_FULL");
    const cursor = exec(query, ...values);
    if (!/^SELECT/.test(query)) cursors.push(cursor.rowsWritten);
    return cursor;
  };
  const setAlarm = storage.setAlarm.bind(storage);
  storage.setAlarm = (time) => {
    alarms++;
    return setAlarm(time - knobs.clockMs);
  };
}

const live = new Set();

/** An object's outgoing requests are charged to its newest incoming one, as on Cloudflare. */
const inRig = (name, Product) =>
  class extends Product {
    #slot;

    constructor(state, env) {
      const slot = { incoming: { name, depth: 0, sent: 0 }, isStale: false };
      meterStorage(state.storage);
      super(
        state,
        metered(env, () => slot.incoming),
      );
      this.#slot = slot;
      live.add(slot);
    }

    #arrive(depth) {
      this.#slot.incoming = { name, depth, sent: 0 };
      return this.#slot.incoming;
    }

    async rigCall(depth, method, values, from) {
      if (this.#slot.isStale) this.ctx.abort("The rig restarted this object.");
      await travel();
      if (knobs.slowIn === methodOf(method, values) && knobs.slowFrom === from) {
        knobs.slowIn = "";
        this.ctx.waitUntil(
          scheduler
            .wait(knobs.slowMs)
            .then(() => this.rigCall(depth, method, values))
            .finally(() => late++),
        );
        return RETRYABLE;
      }
      if (knobs.isOverloaded) return { fault: { retryable: true, overloaded: true } };
      if (realNow() < awayUntil) {
        turnedAway++;
        return { ...RETRYABLE, isAway: true };
      }
      if (random() < knobs.faultRate / 2) return RETRYABLE;
      const incoming = this.#arrive(depth);
      if (knobs.crashesIn === methodOf(method, values)) {
        knobs.crashesIn = "";
        incoming.onAnswer = () => this.ctx.abort("The rig crashed this object.");
      }
      // As workerd words it.
      if (!this[method]) throw new TypeError(`The RPC receiver does not implement the method "${method}".`);
      let result;
      try {
        result = await this[method](...values);
      } catch (error) {
        if (!error.retryable) throw error;
        return { fault: { retryable: true, overloaded: error.overloaded } };
      }
      await travel();
      if (knobs.answerMs > 0) await scheduler.wait(knobs.answerMs);
      if (random() >= knobs.faultRate / 2) return { result };
      this.#slot.isStale ||= knobs.restarts;
      return RETRYABLE;
    }

    fetch(request) {
      this.#arrive(Number(request.headers.get("x-rig-depth")));
      return super.fetch(request);
    }

    async alarm() {
      this.#arrive(0);
      try {
        await super.alarm();
      } catch (error) {
        // Cloudflare gives up after six retries. The rig gives up at once, as if the outage had outlasted them.
        console.error(`An alarm was dropped: ${error}`);
      }
    }
  };

export const OperationObject = inRig("OPERATIONS", objects.OperationObject);
export const RunObject = inRig("RUNS", objects.RunObject);
export const CatalogObject = inRig("CATALOG", objects.CatalogObject);

async function control(request) {
  const { forgets, ...changes } = await request.json();
  Object.assign(knobs, changes);
  if (changes.awayMs) awayUntil = realNow() + changes.awayMs;
  if (forgets) for (const slot of live) slot.isStale = true;
  const counted = { requests, late, turnedAway, rows: cursors.reduce((sum, rows) => sum + rows, alarms) };
  [requests, cursors, alarms] = [[], [], 0];
  return Response.json(counted);
}

export default {
  fetch(request, env, context) {
    if (new URL(request.url).pathname === "/__rig") return control(request);
    const incoming = { name: "WORKER", depth: 1, sent: 0 };
    return product.fetch(
      request,
      metered(env, () => incoming),
      context,
    );
  },
};
