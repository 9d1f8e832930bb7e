/** The warning for a folder's service that has the name of an upload. */
export const hiddenByUpload = (name: string): string =>
  `An upload hides the folder's service "${name}", so edits to its files have no effect. ` +
  `Undo it with: edgemock remove ${name.includes(" ") ? `"${name}"` : name}`;
