/** One line of prose about XML, in the browser's language, as in "This XML file does not appear to have any style…". */
const NOTICE = /^(\s*)(?=[^<\n]*XML)[^\s<#{["][^<:\n]{20,400}(?=\s*(?:[-−]\s*)?<[\w?!])/;
const FOLDED_ROOT = /^(?:\s|<\?[^>]*>|<!--(?:[^-]|-(?!->))*-->)*[-−]\s*</;
const FOLD_MARK = /^([ \t\u00A0]*)[-−](?=\s*<[^/])/gm;

/** XML without what a browser shows around it: a notice, and a dash at each element that folds. Lines keep their numbers. */
export function withoutBrowserMarks(text: string): string {
  const xml = text.replace(NOTICE, "$1");
  return FOLDED_ROOT.test(xml) ? xml.replace(FOLD_MARK, "$1") : xml;
}
