import { path } from "../../client/http.ts";
import { withFields } from "../../files/write-yaml.ts";
import type { PlacedRule } from "../../inputs/outline.ts";
import { links } from "../address.ts";
import { request, serviceRuleRoute } from "../api.ts";
import { titleOf } from "./rule-list.tsx";
import { addServiceRule, ruleText } from "./rule-text.ts";

interface Props {
  run: string;
  service: string;
  /** The operation's id. */
  id: string;
  placed: PlacedRule;
  /** All of the operation's rules, in the order in which they are tried. */
  rules: PlacedRule[];
  canChangeService: boolean;
  isBusy: boolean;
  perform(change: () => Promise<unknown>): void;
}

const isEditable = ({ rule, isTranslated }: PlacedRule) => rule !== undefined && !isTranslated;
const stageOf = ({ rule }: PlacedRule) => rule?.stage ?? "reply";

export function RuleActions({ run, service, id, placed, rules, canChangeService, isBusy, perform }: Props) {
  const { rule, scope } = placed;
  const isOwn = scope === "service";
  if (!rule || (isOwn && !(canChangeService && isEditable(placed)))) return null;
  const owner = scope === "all" ? "all" : run;
  const route = isOwn ? serviceRuleRoute(service, placed.id) : path`/api/runs/${owner}/rules/${placed.id}`;
  const title = titleOf(placed);
  const button = (label: string, change: (() => Promise<unknown>) | undefined, text = label) => (
    <button
      type="button"
      class="small"
      aria-label={`${label} ${title}`}
      disabled={isBusy || !change}
      onClick={() => change && perform(change)}
    >
      {text}
    </button>
  );
  const link = (label: string, href: string) => (
    <a class="button small" aria-label={`${label} ${title}`} href={href}>
      {label}
    </a>
  );
  const remove = async () => {
    if (!isOwn || confirm("Remove this rule from the service, for every run?")) await request("DELETE", route);
  };
  if (!isEditable(placed)) return button("Remove", remove);

  const isOff = rule.enabled === false;
  const toggle = async () => {
    const enabled = isOff ? undefined : false;
    if (!isOwn) return request("PUT", route, { json: { ...rule, service, enabled } });
    const { rule: was } = await request<{ rule: string }>("GET", route);
    return request("PUT", route, { json: { rule: withFields(was, { enabled }), was } });
  };
  const keep = () => addServiceRule(service, id, ruleText(rule)).then(() => request("DELETE", route));
  const peers = rules.filter((each) => each.scope === scope && isEditable(each) && stageOf(each) === stageOf(placed));
  const at = peers.indexOf(placed);
  const move = (moved?: PlacedRule, before?: PlacedRule) =>
    moved &&
    before &&
    (() => request("POST", `${serviceRuleRoute(service, moved.id)}/move`, { json: { before: before.id } }));
  return (
    <>
      {isOwn && peers.length > 1 && button("Move up", move(placed, peers[at - 1]), "↑")}
      {isOwn && peers.length > 1 && button("Move down", move(peers[at + 1], placed), "↓")}
      {!isOwn && canChangeService && button("Move to the service", keep)}
      {link("Edit", links.editor(owner, service, id, placed.id))}
      {link("Duplicate", links.editor(owner, service, id, "new") + path`?copy=${placed.id}`)}
      {button(isOff ? "Switch on" : "Switch off", toggle)}
      {button("Remove", remove)}
    </>
  );
}
