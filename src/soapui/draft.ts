import { stringify } from "yaml";
import { toUtf8 } from "../core/bytes.ts";
import type { JsonObject } from "../core/json.ts";
import type { XmlElement } from "../xml/tree.ts";
import { unusedName } from "./names.ts";
import { childText, expand, type Project, type ReportOmission } from "./project.ts";

export interface DraftRule {
  rule: JsonObject & { operation: string };
  /** Lines to stand above it. */
  comments: string[];
}

const asComment = (lines: string[], indent: string) =>
  lines
    .flatMap((text) => text.split(/\r\n|[\r\n\u0085\u2028\u2029]/))
    .map((line) => `${`${indent}# ${line.replace(/(?!\t)\p{Cc}/gu, " ")}`.trimEnd()}\n`)
    .join("");

const asYaml = (value: unknown) => stringify(value, { lineWidth: 0, aliasDuplicateObjects: false, blockQuote: false });

/** The folder that one mock service is becoming. */
export class ImportedFolder {
  readonly files = new Map<string, Uint8Array>();
  readonly settings: JsonObject = {};
  readonly comments: string[] = [];
  /** All that is not carried over. */
  readonly omissions = new Set<string>();
  rules: DraftRule[] = [];

  constructor(
    readonly project: Project,
    readonly mock: XmlElement,
  ) {}

  reportOn(subject: string): ReportOmission {
    return (text) => this.omissions.add(subject ? `${subject}: ${text}` : text);
  }

  expand(text: string, report: ReportOmission): string {
    return expand(text, this.project, this.mock, report);
  }

  /** Saves a file under a name that is free, and returns that. */
  save(stem: string, extension: string, bytes: Uint8Array): string {
    const path = unusedName(stem, extension, this.files.keys());
    this.files.set(path, bytes);
    return path;
  }

  /** Reports the Groovy in a child element, if it has any, and returns it as the lines of a comment. */
  script(owner: XmlElement, name: string, title: string, report: ReportOmission): string[] {
    const script = childText(owner, name).trim();
    if (!script) return [];
    report(`The ${title} is not run. It is a comment in service.yaml.`);
    return [`SoapUI's ${title}, which is not run:`, script];
  }

  /** All its files, with a `service.yaml` that has these rules. */
  folder(rules = this.rules): Map<string, Uint8Array> {
    const items = rules.map(
      ({ rule, comments }) => asComment(comments, "  ") + asYaml([rule]).replace(/^(?=[^\n])/gm, "  "),
    );
    const head = asComment(this.comments, "") + asYaml(this.settings);
    return new Map(this.files).set(
      "service.yaml",
      toUtf8(items.length > 0 ? `${head}rules:\n${items.join("")}` : head),
    );
  }
}
