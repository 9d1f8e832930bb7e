import shippedBytes from "edgemock-shipped";
import { type ServiceEntry, SHIPPED_INDEX } from "../../compiler/folder.ts";
import { Pack } from "../../compiler/pack.ts";

let shipped: Pack | undefined;
const shippedPack = () => (shipped ??= new Pack(new Uint8Array(shippedBytes)));

/** The services that this isolate's code was deployed with. During a deploy, another isolate may have others. */
export const shippedEntries = (): ServiceEntry[] => shippedPack().json(SHIPPED_INDEX);

export const shippedVersion = (hash: string): Uint8Array | undefined =>
  shippedPack().has(hash) ? shippedPack().bytes(hash) : undefined;
