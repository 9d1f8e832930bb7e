import { TooLargeError } from "../core/errors.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { Instance, isCrash, OutOfMemory } from "./instance.ts";

// An isolate has one libxml2, whose memory is capped and cannot shrink. So nothing in that memory is ever the only
// copy: a document, schema or XPath can be made again from its source. When libxml2 runs out, or a large message has
// left its memory mostly empty, the whole instance is dropped and a new one takes its place. libxml2 never sees an
// allocation fail, and a half-finished operation is never cleaned up, so neither can corrupt what comes after.

/** The memory that all compiled schemas and XPaths may take together. */
const BUDGET_BYTES = 16 * 1024 * 1024;
/**
 * How much of the budget an allocation counts for. The cap makes a huge schema leave room for small allocations.
 * Without it, the schema and its service's XPaths would evict each other on every call.
 */
const chargeFor = (bytes: number) => Math.min(bytes, BUDGET_BYTES * 0.75);
/** With more unused memory than this, a new instance is worth the cost of compiling everything again. */
const IDLE_BYTES = 12 * 1024 * 1024;

/** A compiled schema or XPath. It must not refer to its owner, or the owner could never be garbage-collected. */
export interface Allocation {
  /** 0 once it is freed. */
  pointer: number;
  bytes: number;
  free(pointer: number): void;
}

export let heap = new Instance();
/** Goes up whenever the instance is replaced. A pointer is valid only in the generation that made it. */
export let generation = 0;

/** Least recently used first. */
const kept = new Set<Allocation>();
let keptBytes = 0;
let chargedBytes = 0;
let openDocuments = 0;
let isWorking = false;
let isUnused = true;

function restart(): void {
  for (const allocation of kept) allocation.pointer = 0;
  kept.clear();
  keptBytes = 0;
  chargedBytes = 0;
  openDocuments = 0;
  isUnused = true;
  generation++;
  heap = new Instance();
}

function shrink(): void {
  if (!isWorking && openDocuments === 0 && heap.bytes.length > keptBytes + IDLE_BYTES) restart();
}

export const outOfMemory = (subject: string): TooLargeError =>
  new TooLargeError(`${subject} takes more than the limit of ${inMiB(LIMITS.xmlMemoryBytes)} of memory for XML.`);

/**
 * Runs work that allocates in libxml2. If memory runs out on an instance that has been used before, `work` runs once
 * more on a new instance. So `work` must obtain all its pointers itself, and not use any from outside. `subject` starts
 * the sentence of the out-of-memory error, for example "Reading the XML".
 */
export function withHeap<T>(subject: string, work: () => T): T {
  if (isWorking) return work();
  const hadAllMemory = isUnused;
  isUnused = false;
  isWorking = true;
  try {
    return work();
  } catch (error) {
    if (isCrash(error)) restart();
    if (!(error instanceof OutOfMemory)) throw error;
    restart();
    if (hadAllMemory) throw outOfMemory(subject);
  } finally {
    isWorking = false;
    shrink();
  }
  return withHeap(subject, work);
}

/** Grows the memory so that this much is free in one piece, if the limit leaves room. Call it inside `withHeap`. */
export function reserve(bytes: number): void {
  if (heap.bytes.length + bytes < LIMITS.xmlMemoryBytes * 0.9) heap.c.free(heap.c.malloc(Math.ceil(bytes)));
}

/** The instance is not replaced to save memory while a document is open, since its nodes are being read. */
export function documentOpened(): void {
  openDocuments++;
}

export function documentClosed(): void {
  openDocuments--;
  shrink();
}

function evict(allocation: Allocation): void {
  if (!kept.delete(allocation)) return;
  allocation.free(allocation.pointer);
  allocation.pointer = 0;
  keptBytes -= allocation.bytes;
  chargedBytes -= chargeFor(allocation.bytes);
}

export function release(allocation: Allocation | undefined): void {
  if (allocation) evict(allocation);
  shrink();
}

/**
 * Runs `compile` and caches the result within the isolate's budget, freeing the least recently used allocations to make
 * room. The result's size is taken as `estimatedBytes`, or as the growth of the memory if that is larger. Call it
 * inside `withHeap`.
 */
export function keep(estimatedBytes: number, compile: () => number, free: Allocation["free"]): Allocation {
  const makeRoom = (bytes: number) => {
    for (const oldest of kept) {
      if (chargedBytes + chargeFor(bytes) <= BUDGET_BYTES) return;
      evict(oldest);
    }
  };
  makeRoom(estimatedBytes);
  const before = heap.bytes.length;
  const allocation = { pointer: compile(), bytes: Math.max(estimatedBytes, heap.bytes.length - before), free };
  if (!allocation.pointer) return allocation;
  makeRoom(allocation.bytes);
  kept.add(allocation);
  keptBytes += allocation.bytes;
  chargedBytes += chargeFor(allocation.bytes);
  return allocation;
}

/** Marks an allocation as the most recently used, and returns it. Returns undefined if it has been freed. */
export function reuse(allocation: Allocation | undefined): Allocation | undefined {
  if (!allocation || !kept.delete(allocation)) return undefined;
  kept.add(allocation);
  return allocation;
}
