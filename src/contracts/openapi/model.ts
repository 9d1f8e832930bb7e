import type { JsonObject } from "../../core/json.ts";
import type { Security } from "./credentials.ts";
import type { JsonSchema } from "./json-schema.ts";
import type { ApiRequest } from "./read-request.ts";
import type { ApiResponse } from "./read-responses.ts";

// The compiled form of Swagger 2.0 and OpenAPI 3 alike.

export interface ApiOperation extends ApiRequest {
  id: string;
  method: string;
  path: string;
  responses: ApiResponse[];
  security?: Security;
  callbacks?: ApiOperation[];
  /** Set if edgemock added the operation, which the contract does not describe. See `ServiceOperation.isAdded`. */
  isAdded?: true;
}

export interface Api {
  operations: ApiOperation[];
  definitions: Record<string, JsonSchema & JsonObject>;
}
