// Names of the run variables that hold the state which WireMock keeps in memory. Passing "" as the scenario's name or
// the stub's id gives the prefix that all such variables of the service share.

/** Holds a scenario's state. If the variable is not set, the state is Started. */
export const scenarioVariable = (service: string, name: string): string => `wiremock:${service}:scenario:${name}`;

/** This variable is set if the run has removed the stub with this id, which comes from the service's folder. */
export const hiddenVariable = (service: string, id: string): string => `wiremock:${service}:removed:${id}`;

export const isHiddenVariable = (name: string): boolean => /^wiremock:.*:removed:[^:]+$/.test(name);

/** The global settings, `{fixedDelay, delayDistribution}`. */
export const settingsVariable = (service: string): string => `wiremock:${service}:settings`;
