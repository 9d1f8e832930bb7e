#!/usr/bin/env node
import module from "node:module";
import { onStopSignal } from "./signals.ts";

// The first process of a container ignores any signal that it has no handler for, so `serve` needs a handler from the
// very start. This one can simply exit, since there is nothing to clean up yet.
if (process.argv[2] === "serve") onStopSignal(() => process.exit(0));

// Most of the start-up time goes into compiling Miniflare's code and ours. Node 22 and later can cache that work.
module.enableCompileCache?.();

const { main } = await import("./main.ts");
process.exitCode = await main(process.argv.slice(2));
