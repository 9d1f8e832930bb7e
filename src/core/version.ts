import { version } from "../../package.json";

export const VERSION: string = version;

/**
 * The version of all that objects store: tables, keys and the JSON in them. A release may add keys and fields that an
 * earlier one can do without. For any other change it raises this, and migrates in `Store`'s constructor.
 * `test/fixtures/stored-v1` must keep opening.
 */
export const STORAGE_FORMAT = 1;
