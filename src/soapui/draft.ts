import { stringify } from "yaml";
import { toUtf8 } from "../core/bytes.ts";
import type { JsonObject } from "../core/json.ts";
import type { XmlElement } from "../xml/tree.ts";
import { unusedName } from "./names.ts";
import { childText, expand, type Project, type ReportOmission } from "./project.ts";

export interface DraftRule {
  rule: JsonObject & { operation: string };
  /** Comment lines to write above the rule in `service.yaml`. */
  comments: string[];
}

const asComment = (lines: string[], indent: string) =>
  lines
    .flatMap((text) => text.split(/\r\n|[\r\n\u0085\u2028\u2029]/))
    .map((line) => `${`${indent}# ${line.replace(/(?!\t)\p{Cc}/gu, " ")}`.trimEnd()}\n`)
    .join("");

const asYaml = (value: unknown) => stringify(value, { lineWidth: 0, aliasDuplicateObjects: false, blockQuote: false });

/** The service folder that is being built from one mock service. */
export class ImportedFolder {
  readonly files = new Map<string, Uint8Array>();
  readonly settings: JsonObject = {};
  readonly comments: string[] = [];
  /** Messages for the user about everything that could not be imported. */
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

  /** Adds a file to the folder and returns its path. The name gets a number if it is already taken. */
  save(stem: string, extension: string, bytes: Uint8Array): string {
    const path = unusedName(stem, extension, this.files.keys());
    this.files.set(path, bytes);
    return path;
  }

  /**
   * If the child element `name` holds a Groovy script, reports that the script is not run, and returns it as comment
   * lines.
   */
  script(owner: XmlElement, name: string, title: string, report: ReportOmission): string[] {
    const script = childText(owner, name).trim();
    if (!script) return [];
    report(`The ${title} is not run. It is a comment in service.yaml.`);
    return [`SoapUI's ${title}, which is not run:`, script];
  }

  /** All the folder's files, plus a `service.yaml` with the settings and the given rules. */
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
