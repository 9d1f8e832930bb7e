/** The warning for a service in the folder that is hidden by an upload of the same name. */
export const hiddenByUpload = (name: string): string =>
  `An upload hides the folder's service "${name}", so edits to its files have no effect. ` +
  `Undo it with: edgemock remove ${name.includes(" ") ? `"${name}"` : name}`;
