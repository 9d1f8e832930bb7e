#!/usr/bin/env node
import module from "node:module";

// Most of a launch is compiling Miniflare and ourselves. Node 22 and later can keep that work between launches.
module.enableCompileCache?.();

const { main } = await import("./main.ts");
process.exitCode = await main(process.argv.slice(2));
