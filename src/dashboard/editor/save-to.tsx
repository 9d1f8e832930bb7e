import type { ServiceSummary } from "../../inputs/api.ts";
import { RunExpiry, ServiceLifetime } from "../parts/lifetime.tsx";

interface Props {
  run: string;
  /** Absent if the rule can be saved only to the run. */
  service?: ServiceSummary;
  isService: boolean;
  /** Absent if the user cannot choose where to save. */
  choose?(isService: boolean): void;
}

/** Shows where the editor will save, and how long the change will last there. */
export function SaveTo({ run, service, isService, choose }: Props) {
  const labelOf = (option: boolean) => (
    <>
      The {option ? "service" : "run"} <strong>{option ? service?.name : run}</strong>
      {option || run === "all" ? ", for every run" : " only"}
    </>
  );
  return (
    <fieldset>
      <legend>Save to</legend>
      {choose ? (
        <div class="row kinds">
          {[true, false].map((option) => (
            <label key={String(option)}>
              <input type="radio" name="save-to" checked={option === isService} onChange={() => choose(option)} />{" "}
              {labelOf(option)}
            </label>
          ))}
        </div>
      ) : (
        <p>{labelOf(isService)}</p>
      )}
      {isService && service ? (
        <ServiceLifetime service={service} />
      ) : (
        <p class="muted">
          <RunExpiry run={run} />
        </p>
      )}
    </fieldset>
  );
}
