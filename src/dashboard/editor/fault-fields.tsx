import { useMemo } from "preact/hooks";
import type { JsonObject } from "../../core/json.ts";
import type { OperationDetails } from "../../inputs/outline.ts";
import type { FieldPath, RuleDraft } from "./draft.ts";
import { Choice, DataField, Input, MistakeAt } from "./fields.tsx";
import { shapeOf, useForm } from "./form.ts";

type Declared = OperationDetails["faults"][number];

/**
 * The reply fields that give a declared fault, or a generic fault if `fault` is undefined. For REST, a declared fault
 * is an error status.
 */
export function faultFields({ type }: OperationDetails, fault: Declared | undefined): JsonObject {
  if (!fault) return { fault: { message: "Service unavailable" } };
  if (type === "SOAP") return { fault: { name: fault.name } };
  const status = Number(fault.name.replace("XX", "00")) || 500;
  return Object.keys(fault.schema).length > 0 ? { status, data: {} } : { status };
}

/** Finds which of the contract's declared faults the draft's reply gives, if any. */
export function declaredFault(
  { type, faults }: OperationDetails,
  draft: RuleDraft,
  reply: FieldPath,
): Declared | undefined {
  const named = (name: unknown) => faults.find((fault) => fault.name === name);
  if (type === "SOAP") return named(draft.get([...reply, "fault", "name"]));
  const status = String(draft.get([...reply, "status"]));
  if (draft.get([...reply, "fault"]) !== undefined || !/^[45]/.test(status)) return undefined;
  return named(status) ?? named(`${status[0]}XX`) ?? named("DEFAULT");
}

export function FaultFields({ path, replace }: { path: FieldPath; replace(content: JsonObject): void }) {
  const { draft, operation } = useForm();
  const declared = declaredFault(operation, draft, path);
  const shape = useMemo(() => shapeOf(operation, declared?.schema), [operation, declared]);
  const isStatus = operation.type === "REST" && draft.get([...path, "fault"]) === undefined;
  const choose = (name: string) =>
    replace(
      faultFields(
        operation,
        operation.faults.find((fault) => fault.name === name),
      ),
    );
  return (
    <>
      <Choice label="Declared fault" value={declared?.name ?? ""} onChange={choose}>
        {operation.faults.map(({ name }) => (
          <option key={name}>{name}</option>
        ))}
        <option value="">None that the contract declares</option>
      </Choice>
      <MistakeAt path={[...path, "fault", "name"]} />
      {!isStatus && (
        <div class="fields">
          <Input
            label="Code"
            path={[...path, "fault", "code"]}
            placeholder="Server"
            suggestions={["Client", "Server"]}
          />
          <Input label="Message" path={[...path, "fault", "message"]} placeholder={declared?.name} />
        </div>
      )}
      <DataField
        key={declared?.name}
        label="Detail"
        path={isStatus ? [...path, "data"] : [...path, "fault", "data"]}
        shape={shape}
        empty={isStatus ? {} : undefined}
        placeholder={declared ? "Fields that you leave out keep their sample values." : "name: value"}
      />
    </>
  );
}
