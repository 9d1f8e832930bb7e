import { token } from "../api.ts";

export function SignInView({ onDone }: { onDone(): void }) {
  const onSubmit = (event: SubmitEvent) => {
    event.preventDefault();
    token.set(String(new FormData(event.currentTarget as HTMLFormElement).get("token")).trim());
    onDone();
  };
  return (
    <form class="page sign-in card" onSubmit={onSubmit}>
      <h1>Sign in</h1>
      <p class="muted">This mock needs a token: its ADMIN_TOKEN, or one run's own. It is kept in this tab only.</p>
      {token.get() && (
        <p class="notice bad" role="alert">
          That token is wrong, or its run has ended. Try another.
        </p>
      )}
      <label for="token">Token</label>
      <input id="token" name="token" type="password" autocomplete="off" required pattern="[ -~]+" />
      <button type="submit" class="primary">
        Sign in
      </button>
    </form>
  );
}
