import { fileURLToPath } from "node:url";

/**
 * The absolute path of a file in the edgemock package. This module is two folders below the package's root, both in
 * src/ and in dist/.
 */
export const packageFile = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));
