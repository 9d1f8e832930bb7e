// The run variables that hold what WireMock keeps in its memory. A name that ends in "" is the prefix of all its kind.

/** A scenario's state. Where it is absent, the state is Started. */
export const scenarioVariable = (service: string, name: string): string => `wiremock:${service}:scenario:${name}`;

/** Set where a run has removed one of the folder's stubs. */
export const hiddenVariable = (service: string, id: string): string => `wiremock:${service}:removed:${id}`;

export const isHiddenVariable = (name: string): boolean => /^wiremock:.*:removed:[^:]+$/.test(name);

/** The global settings, `{fixedDelay, delayDistribution}`. */
export const settingsVariable = (service: string): string => `wiremock:${service}:settings`;
