#!/usr/bin/env node
import module from "node:module";
import { onStopSignal } from "./signals.ts";

// Nothing needs cleaning up yet. A container's first process ignores a signal that it has no handler for.
if (process.argv[2] === "serve") onStopSignal(() => process.exit(0));

// Most of a launch is compiling Miniflare and ourselves. Node 22 and later can keep that work between launches.
module.enableCompileCache?.();

const { main } = await import("./main.ts");
process.exitCode = await main(process.argv.slice(2));
