import { path } from "../../client/http.ts";
import { yamlNode, yamlOf } from "../../files/write-yaml.ts";
import type { ListedRule } from "../../inputs/api.ts";
import type { RuleSpec } from "../../inputs/rule.ts";
import { request } from "../api.ts";

/** A run's rule as YAML. The service and the operation are left out, because the page already shows them. */
export const ruleText = ({ service, operation, id, hits, ...rule }: RuleSpec & Partial<ListedRule>): string =>
  yamlOf(yamlNode(rule));

export const addServiceRule = (service: string, operation: string, rule: string): Promise<unknown> =>
  request("POST", path`/api/services/${service}/rules`, { json: { operation, rule } });
