import type { ComponentChildren } from "preact";
import type { PlacedRule } from "../../inputs/outline.ts";
import { formatCount } from "../format.ts";
import { ruleSentence } from "./sentences.ts";

export const SCOPES = { run: "this run", all: "the run “all”", service: "the service" };

export const titleOf = ({ name, rule }: PlacedRule): string => name ?? (rule ? ruleSentence(rule) : "A rule");

interface Props {
  /** In the order in which they are tried. */
  rules: PlacedRule[];
  actions?(rule: PlacedRule): ComponentChildren;
}

export function RuleList({ rules, actions }: Props) {
  return (
    <ol class="rules">
      {rules.map((placed) => (
        <li key={placed.id}>
          <p>
            {placed.name && <strong>{placed.name}. </strong>}
            {placed.rule ? ruleSentence(placed.rule) : "Sign in with the admin token to read this rule."}
          </p>
          {placed.hiddenBy && (
            <p class="notice warn">
              It never applies, because rule {rules.findIndex(({ id }) => id === placed.hiddenBy) + 1} answers every
              call first.
            </p>
          )}
          <div class="row">
            {placed.rule?.enabled === false && <span class="pill warn">off</span>}
            <span class={`pill ${placed.hits > 0 ? "good" : "idle"}`}>
              {placed.hits > 0 ? formatCount(placed.hits, "hit") : "unused"}
            </span>
            <span class="muted">
              Of {SCOPES[placed.scope]}
              {placed.rule?.priority ? `, with priority ${placed.rule.priority}` : ""}
            </span>
            <span class="row end">{actions?.(placed)}</span>
          </div>
        </li>
      ))}
    </ol>
  );
}
