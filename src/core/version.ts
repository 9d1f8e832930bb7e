import { version } from "../../package.json";

export const VERSION: string = version;

/**
 * The version of everything that the objects store: tables, keys and the JSON in them. A release may add keys and
 * fields without raising the version, as long as earlier releases work without them. Any other change must raise it,
 * and migrate the data in `Store`'s constructor. `test/fixtures/stored-v1` must keep opening.
 */
export const STORAGE_FORMAT = 1;
