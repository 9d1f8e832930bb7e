import { render } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { ListedRun } from "../inputs/api.ts";
import { type Address, links, useAddress } from "./address.ts";
import { runOfToken, SIGN_IN_NEEDED, token, useApi } from "./api.ts";
import { CallsView } from "./views/calls.tsx";
import { OperationView } from "./views/operation.tsx";
import { RunsView } from "./views/runs.tsx";
import { ServicesView } from "./views/services.tsx";
import { SignInView } from "./views/sign-in.tsx";

function View({ run = runOfToken(), view, rest: [first, second], query }: Address) {
  if (run === undefined) return <RunsView />;
  if (view !== "services") return <CallsView key={run} run={run} selected={first} query={query} />;
  return first && second ? (
    <OperationView key={`${run}/${first}/${second}`} run={run} service={first} id={second} />
  ) : (
    <ServicesView run={run} />
  );
}

function Navigation({ address, signOut }: { address: Address; signOut(): void }) {
  const ownRun = runOfToken();
  const chosen = useRef("default");
  chosen.current = address.run ?? ownRun ?? chosen.current;
  const run = chosen.current;
  const runs = useApi<{ runs: ListedRun[] }>(ownRun ? undefined : "/api/runs?limit=200");
  const ids = new Set([run, ...(ownRun ? [] : ["default", "all"]), ...(runs.value?.runs.map(({ id }) => id) ?? [])]);
  const current = address.view === "services" ? "Services" : address.run || ownRun ? "Calls" : "Runs";
  const tabs = ownRun
    ? { Calls: links.calls(run) }
    : { Runs: links.runs, Calls: links.calls(run), Services: links.services(run) };
  const choose = (id: string) => location.assign(current === "Services" ? links.services(id) : links.calls(id));
  return (
    <>
      <nav aria-label="Views">
        {Object.entries(tabs).map(([name, link]) => (
          <a key={name} href={link} aria-current={name === current ? "page" : undefined}>
            {name}
          </a>
        ))}
      </nav>
      <label class="row end">
        <span class="muted">Run</span>
        <select value={run} onFocus={runs.reload} onChange={(event) => choose(event.currentTarget.value)}>
          {[...ids].map((id) => (
            <option key={id}>{id}</option>
          ))}
        </select>
      </label>
      {token.get() && (
        <button type="button" class="small" onClick={signOut}>
          Sign out
        </button>
      )}
    </>
  );
}

function App() {
  const address = useAddress();
  const [needsSignIn, setNeedsSignIn] = useState(false);
  useEffect(() => addEventListener(SIGN_IN_NEEDED, () => setNeedsSignIn(true)), []);
  useEffect(() => {
    document.title = [address.run, "edgemock"].filter(Boolean).join(" · ");
  }, [address.run]);
  const signOut = () => {
    token.clear();
    setNeedsSignIn(true);
  };
  return (
    <>
      <header>
        <a class="brand" href={links.runs}>
          <img src="/edgemock/icon.svg" alt="" width={24} height={24} />
          edgemock
        </a>
        {!needsSignIn && <Navigation address={address} signOut={signOut} />}
      </header>
      <main>{needsSignIn ? <SignInView onDone={() => setNeedsSignIn(false)} /> : <View {...address} />}</main>
    </>
  );
}

render(<App />, document.getElementById("app") as HTMLElement);
