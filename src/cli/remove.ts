import { path } from "../client/http.ts";
import { didYouMean, InputError } from "../core/errors.ts";
import type { ServiceSummary } from "../inputs/api.ts";
import { command, REMOTE, remote } from "./command.ts";
import { plain, print, printJson } from "./output.ts";

export const remove = command({
  usage: "NAME...",
  summary: "Undo a push: delete uploaded services from a running mock",
  arguments: [1, Number.POSITIVE_INFINITY],
  flags: REMOTE,
  async run(flags, given) {
    const http = remote(flags);
    const list = async () => (await http.request<{ services: ServiceSummary[] }>("GET", "/api/services")).services;
    const names = [...new Set(given.map((name) => name.normalize("NFC")))];
    const before = await list();
    const uploads = before.filter(({ uploaded }) => uploaded).map(({ name }) => name);
    // Checks every name first, so that a mistake in any of them stops the command before anything is deleted.
    for (const name of names.filter((each) => !uploads.includes(each))) {
      throw new InputError(
        before.some((service) => service.name === name)
          ? `"${name}" was not pushed: it comes from the mock's folder of services. Delete it there.`
          : `The mock has no uploaded service "${name}".${plain(didYouMean(name, uploads))}`,
      );
    }
    for (const name of names) await http.request("DELETE", path`/api/services/${name}`);
    const restored = (await list()).map(({ name }) => name).filter((name) => names.includes(name));
    if (flags.json) return void printJson({ removed: names, restored });
    for (const name of names)
      print(`Removed ${name}.${restored.includes(name) ? " The folder's service of that name is served again." : ""}`);
    return 0;
  },
});
