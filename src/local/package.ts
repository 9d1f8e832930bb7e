import { fileURLToPath } from "node:url";

/** A file of the installed package. This module is two folders below its root, both in src/ and in dist/. */
export const packageFile = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));
