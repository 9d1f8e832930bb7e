import { isMap, isSeq, YAMLSeq } from "yaml";
import { InputError } from "../core/errors.ts";
import { decodeText } from "../core/text.ts";
import { openYaml, writeYaml, yamlNode, yamlOf } from "../files/write-yaml.ts";
import { readDataFile } from "../files/yaml.ts";
import type { RuleSpec } from "../inputs/rule.ts";
import { filePart } from "../protocols/reply-files.ts";
import type { Service } from "../protocols/service.ts";
import { priorityOf } from "../rules/order.ts";

/** In one file only priorities can keep a group of rules ahead of those that follow it. */
function keptAhead(group: RuleSpec[], following: RuleSpec[]): RuleSpec[] {
  const priorities = (specs: RuleSpec[]) => specs.map((spec) => priorityOf({ spec }));
  const lift = Math.max(...priorities(following)) - Math.min(...priorities(group));
  return lift > 0 ? group.map((spec) => ({ ...spec, priority: priorityOf({ spec }) + lift })) : group;
}

function settingsText({ parts, settingsFile: path }: Service): string {
  if (path === undefined) return "";
  const bytes = parts.bytes(filePart(path));
  return /\.json$/i.test(path) ? yamlOf(yamlNode(readDataFile(path, bytes))) : decodeText(bytes);
}

/**
 * A `service.yaml` in which a run's rules, and then those of `all`, come before the service's own. Each list is newest
 * first. With `keepsOwn`, all else of the service's file stays, comments included.
 */
export function settingsWithRules(service: Service, ofRun: RuleSpec[], ofAll: RuleSpec[], keepsOwn: boolean): string {
  if (service.classic)
    throw new InputError(`"${service.name}" is described by ws-mock.properties, which holds no rules.`, {
      status: 409,
    });
  const own = service.dialect?.ranksRulesTogether ? [] : (service.settings.rules ?? []);
  const shared = keptAhead(ofAll, own);
  const added = [...keptAhead(ofRun, [...shared, ...own]), ...shared].map(({ service, name, operation, ...rule }) =>
    yamlNode({ name, operation, ...rule }),
  );
  const document = openYaml(keepsOwn ? settingsText(service) : "");
  if (!isMap(document.contents)) document.contents = yamlNode({});
  const written = document.get("rules");
  const rules = isSeq(written) ? written : new YAMLSeq();
  rules.flow = false;
  rules.items.unshift(...added);
  document.set("rules", rules);
  return writeYaml(document);
}
