/** The notice that a browser shows above XML, in any language: "This XML file does not appear to have any style…". */
const NOTICE = /^(\s*)(?=[^<\n]*XML)[^\s<#{["][^<:\n]{20,400}(?=\s*(?:[-−]\s*)?<[\w?!])/;
const FOLDED_ROOT = /^(?:\s|<\?[^>]*>|<!--(?:[^-]|-(?!->))*-->)*[-−]\s*</;
const FOLD_MARK = /^([ \t\u00A0]*)[-−](?=\s*<[^/])/gm;

/**
 * Cleans up XML that was copied from a browser window. It removes the notice at the top, and the dash in front of each
 * collapsible element. Line numbers do not change.
 */
export function withoutBrowserMarks(text: string): string {
  const xml = text.replace(NOTICE, "$1");
  return FOLDED_ROOT.test(xml) ? xml.replace(FOLD_MARK, "$1") : xml;
}
