// What edgemock needs to know about a kind of service. `compiler/service-kinds.ts` lists the kinds, and the rest of the
// code reaches them only through this interface.

import type * as z from "zod";
import type { Files } from "../files/paths.ts";
import type { RuleSpec } from "../inputs/rule.ts";
import type { Settings } from "../inputs/settings.ts";
import type { CompiledProtocol, Service, ServiceDefinition, ServiceSource, ServiceType } from "./service.ts";

export interface CompiledKind extends CompiledProtocol {
  type: ServiceType;
  hasContract: boolean;
  /** The files in `used` that are sent byte for byte, and so need no warning about their encoding. */
  binaryFiles?: string[];
}

/** The folder layout of another tool. A folder of services may itself have this layout, and is then served at "/". */
interface FolderLayout {
  /** Whether these files have the layout. */
  fits(files: Files): boolean;
  /** Whether a path is part of the layout. */
  includes(path: string): boolean;
  /** The folder of an archive that has the layout, if there is one: "" or a path that ends in "/". */
  rootIn(archive: Files): string | undefined;
  /** A directory with this name marks a folder as having the layout, even if the directory is empty. */
  directory: string;
}

/** A service that every mock has, although no file describes it. */
interface BuiltInService {
  name: string;
  /** Whether an upload is forbidden to take this name. */
  isNameReserved?: boolean;
  /** The path of its endpoint, if that is not the usual one. */
  endpoint?: string;
  /** The Worker's variable that configures the service, and the settings that a value of the variable stands for. */
  variable?: { name: string; settings(value: string): Settings };
}

export interface ServiceKind {
  /** Packs store this name. */
  name: string;
  /** The keys that this kind adds to `service.yaml`. */
  settingsShape?: z.ZodRawShape;
  layout?: FolderLayout;
  builtIn?: BuiltInService;
  /** The paths of this kind's own admin API. A 404 there is the test's mistake, and is not journaled as a call. */
  adminPath?: RegExp;
  /** The paths that this kind's routes keep for themselves, so that no service can answer there. */
  reservedPath?: RegExp;
  /**
   * Whether the source is of this kind. If the source only resembles this kind, the method adds to `warnings` or throws
   * a `FileError`.
   */
  recognises(source: ServiceSource, settings: Settings, warnings: string[]): boolean;
  /** `candidates` are the files to search for a contract. */
  compile(source: ServiceSource, settings: Settings, candidates: Files): CompiledKind;
  /** Rules that are kept in files of this kind's own format. They are read once the service can be opened. */
  readRules?(files: Files, service: Service, isOwnPath: (path: string) => boolean): RulesInFiles;
  /** `opened` returns the finished service, and must not be called until `open` has returned. */
  open(definition: ServiceDefinition, opened: () => Service): KindParts;
}

export interface RulesInFiles {
  rules: RuleSpec[];
  warnings: string[];
}

type KindParts = Pick<Service, "protocol" | "replies" | "description"> &
  Partial<Pick<Service, "ruleHooks" | "resources" | "operation">>;
