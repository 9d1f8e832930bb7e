import { useState } from "preact/hooks";
import { type EdgemockError, path } from "../../client/http.ts";
import { openYaml, withFields } from "../../files/write-yaml.ts";
import type { ListedRule, ServiceSummary } from "../../inputs/api.ts";
import type { OperationDetails, Preview } from "../../inputs/outline.ts";
import type { RuleSpec } from "../../inputs/rule.ts";
import { links } from "../address.ts";
import { operationRoute, request, runOfToken, serviceRuleRoute, useApi } from "../api.ts";
import { RuleEditor } from "../editor/rule-editor.tsx";
import { SaveTo } from "../editor/save-to.tsx";
import { ErrorNotice, Loading } from "../parts/controls.tsx";
import { OperationName } from "../parts/operation-name.tsx";
import { addServiceRule, ruleText } from "../rules/rule-text.ts";

interface Props {
  run: string;
  service: string;
  id: string;
  /** `queue`, `new`, or the id of a rule. */
  edited: string;
  /** The id of the call (`call`) or of the rule (`copy`) that a new rule starts from. */
  call?: string;
  copy?: string;
}

const isOfService = (ruleId = "") => ruleId.startsWith("file-");

/** The YAML of the rule with this id, whether it is the service's or the run's. */
function useRuleText({ run, service, id }: Props, ruleId: string | undefined): { text?: string; error?: Error } {
  const inFile = useApi<{ rule: string }>(isOfService(ruleId) ? serviceRuleRoute(service, ruleId ?? "") : undefined);
  const inRun = useApi<{ rules: ListedRule[] }>(
    ruleId && !isOfService(ruleId) ? path`/api/runs/${run}/rules?service=${service}&operation=${id}` : undefined,
  );
  if (!inRun.value) return { text: inFile.value?.rule, error: inFile.error ?? inRun.error };
  const rule = inRun.value.rules.find((each) => each.id === ruleId);
  return rule ? { text: ruleText(rule) } : { error: new Error("This rule has been removed.") };
}

function asCopy(text: string): string {
  const name = openYaml(text).get("name");
  return name ? withFields(text, { name: `${name} (copy)` }) : text;
}

export function EditorView(props: Props) {
  const { run, service, id, edited, call, copy } = props;
  const inRun = path`/api/runs/${run}`;
  const route = operationRoute(run, service, id);
  const draftKey = JSON.stringify(["draft", run, service, id, edited, call, copy]);
  const isQueue = edited === "queue";
  const ruleId = isQueue || edited === "new" ? undefined : edited;
  const operation = useApi<OperationDetails>(route);
  const summary = useApi<ServiceSummary>(runOfToken() || isQueue ? undefined : path`/api/services/${service}`);
  const fromCall = useApi<RuleSpec>(call && inRun + path`/calls/${call}/rule?as=data`);
  const stored = useRuleText(props, ruleId ?? copy);
  const [prefersService, choose] = useState(true);
  /** True if someone else has changed the rule meanwhile. The user's version can then only be added as a new rule. */
  const [isOutdated, setOutdated] = useState(false);

  const canChoose = !ruleId && summary.value?.savesTo !== undefined;
  const isService = canChoose ? prefersService : isOfService(ruleId);
  const blank = ruleText(isQueue ? { reply: {} } : { when: [], reply: {} });
  const made = call ? fromCall.value && ruleText(fromCall.value) : blank;
  const initial = ruleId ? stored.text : copy ? stored.text && asCopy(stored.text) : made;
  const error = operation.error ?? summary.error ?? fromCall.error ?? stored.error;
  const isLoaded = initial !== undefined && (summary.value || runOfToken() || isQueue);

  function save(json: Preview["rule"], text: string): Promise<unknown> {
    if (isQueue) return request("POST", `${inRun}/queue`, { json });
    if (!isService)
      return request(ruleId ? "PUT" : "POST", `${inRun}/rules${ruleId ? path`/${ruleId}` : ""}`, { json });
    if (!ruleId || isOutdated) return addServiceRule(service, id, text);
    return request("PUT", serviceRuleRoute(service, ruleId), { json: { rule: text, was: initial } }).catch(
      (failure) => {
        setOutdated((failure as EdgemockError).field === "id");
        throw failure;
      },
    );
  }
  return (
    <div class="page roomy">
      <h1>
        <a href={links.operation(run, service, id)}>
          <OperationName {...(operation.value ?? { id })} />
        </a>{" "}
        / {isQueue ? "Queue a reply" : ruleId ? "Edit rule" : "New rule"}
      </h1>
      {error ? (
        <ErrorNotice error={error} />
      ) : operation.value && isLoaded ? (
        <RuleEditor
          operation={operation.value}
          initial={initial}
          draftKey={draftKey}
          isRule={!isQueue}
          isOfCall={call !== undefined}
          button={isQueue ? "Queue" : !ruleId ? "Add rule" : isOutdated ? "Add as a new rule" : "Save rule"}
          back={links.operation(run, service, id)}
          ask={(rule) => request<Preview>("POST", `${route}/preview`, { json: { rule, call } })}
          save={save}
        >
          <SaveTo run={run} service={summary.value} isService={isService} choose={canChoose ? choose : undefined} />
        </RuleEditor>
      ) : (
        <Loading />
      )}
    </div>
  );
}
