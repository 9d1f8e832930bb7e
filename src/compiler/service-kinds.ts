// The one place that knows which kinds of service there are.

import { settingsSchemaWith } from "../inputs/settings.ts";
import type { ServiceKind } from "../protocols/service-kind.ts";
import { wireMockKind } from "../wiremock/kind.ts";
import { invokeKind } from "../wm-aop/invoke-service.ts";
import { standardKind } from "./standard-kind.ts";

/** A source belongs to the first kind that recognises it. The last kind recognises every source. */
export const SERVICE_KINDS: ServiceKind[] = [wireMockKind, invokeKind, standardKind];

export const kindNamed = (name: string): ServiceKind => SERVICE_KINDS.find((kind) => kind.name === name) as ServiceKind;

export const LAYOUTS = SERVICE_KINDS.flatMap(({ name, layout }) => (layout ? { ...layout, kind: name } : []));

const BUILT_INS = SERVICE_KINDS.flatMap(({ name, builtIn }) => (builtIn ? { ...builtIn, kind: name } : []));

export const builtInNamed = (name: string) => BUILT_INS.find((builtIn) => builtIn.name === name);

/** The Worker's variables that configure built-in services. */
export const BUILT_IN_VARIABLES = BUILT_INS.flatMap(({ variable }) => variable?.name ?? []);

const SHARED_ROUTES = /^\/(api\/(health|services|runs|openapi\.json)|services\/(SOAP|REST)|runs)(\/|$)/;

/** Whether a path belongs to edgemock's own routes. No service answers there, not even a service at "/". */
export const isOwnPath = (path: string): boolean =>
  SHARED_ROUTES.test(path) || SERVICE_KINDS.some(({ reservedPath }) => reservedPath?.test(path));

export const settingsSchema = settingsSchemaWith(
  Object.assign({}, ...SERVICE_KINDS.map(({ settingsShape }) => settingsShape)),
  isOwnPath,
);
