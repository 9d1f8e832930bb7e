import { useEffect, useState } from "preact/hooks";
import { path } from "../client/http.ts";
import { decodeSegment } from "../core/text.ts";

// Every view has its own address in the URL's fragment. So a link to a view can be shared, although the Worker serves
// only one page.

export const links = {
  runs: "#/runs",
  /** The list of runs, with one of them chosen in the header. */
  runsWith: (current: string) => path`#/runs?current=${current}`,
  runsWithout: (deleted: string) => path`#/runs?deleted=${deleted}`,
  overview: (run: string) => path`#/runs/${run}/overview`,
  calls: (run: string) => path`#/runs/${run}/calls`,
  call: (run: string, id: string) => path`#/runs/${run}/calls/${id}`,
  services: (run: string) => path`#/runs/${run}/services`,
  operation: (run: string, service: string, id: string) => path`#/runs/${run}/services/${service}/${id}`,
  service: (run: string, service: string) => path`#/runs/${run}/services/${service}`,
  /** `what` is `queue`, `new`, or the id of a rule. */
  editor: (run: string, service: string, id: string, what: string): string =>
    links.operation(run, service, id) + path`/${what}`,
};

export interface PageAddress {
  run?: string;
  view?: string;
  /** The remaining segments: either a call's id, or a service, an operation and what is being edited. */
  rest: string[];
  query: URLSearchParams;
}

function read(): PageAddress {
  const [route = "", search] = location.hash.split("?");
  const [, , run, view, ...rest] = route.split("/").map(decodeSegment);
  return { run: run || undefined, view, rest, query: new URLSearchParams(search) };
}

export function useAddress(): PageAddress {
  const [address, setAddress] = useState(read);
  useEffect(() => {
    const update = () => setAddress(read());
    addEventListener("hashchange", update);
    update();
    return () => removeEventListener("hashchange", update);
  }, []);
  return address;
}

export const withQuery = (link: string, query: URLSearchParams): string => (query.size > 0 ? `${link}?${query}` : link);

/** Changes the address without adding to the history, as typing in a filter should. */
export function replaceAddress(link: string): void {
  history.replaceState(null, "", link);
  dispatchEvent(new Event("hashchange"));
}
