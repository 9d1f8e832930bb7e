import { render } from "preact";
import { useEffect, useState } from "preact/hooks";
import { links, type PageAddress, useAddress } from "./address.ts";
import { runOfToken, SIGN_IN_NEEDED, token } from "./api.ts";
import { Navigation } from "./parts/navigation.tsx";
import { CallsView } from "./views/calls.tsx";
import { EditorView } from "./views/editor.tsx";
import { OperationView } from "./views/operation.tsx";
import { OverviewView } from "./views/overview.tsx";
import { RunsView } from "./views/runs.tsx";
import { ServiceView } from "./views/service.tsx";
import { ServicesView } from "./views/services.tsx";
import { SignInView } from "./views/sign-in.tsx";

function View({ run = runOfToken(), view, rest, query }: PageAddress) {
  const [first, id, edited] = rest;
  if (run === undefined) return <RunsView />;
  if (view === "overview") return <OverviewView key={run} run={run} />;
  if (view !== "services") return <CallsView key={run} run={run} selected={first} query={query} />;
  if (!first) return <ServicesView run={run} />;
  const [call, copy] = [query.get("call") ?? undefined, query.get("copy") ?? undefined];
  const key = JSON.stringify([run, rest, call, copy]);
  if (!id) return <ServiceView key={key} run={run} name={first} />;
  if (!edited) return <OperationView key={key} run={run} service={first} id={id} />;
  return <EditorView key={key} run={run} service={first} id={id} edited={edited} call={call} copy={copy} />;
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
