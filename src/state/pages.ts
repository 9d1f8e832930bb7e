// An object returns a long list one page at a time, and each page is limited in bytes. A reader merges the pages of
// several objects.

interface Stamped {
  stamp: number;
}

export interface Page<Entry> {
  entries: Entry[];
  hasMore: boolean;
  /** The stamp of the first entry that was left for the next page. */
  nextStamp?: number;
}

export interface PageSize {
  /** The maximum number of entries. */
  calls: number;
  bytes: number;
  /** Lets a page be empty if its first entry is too large. Otherwise a page holds that entry whatever its size. */
  mayBeEmpty?: boolean;
}

/** The memory that one reader may use for the pages of all its objects, not counting the current entry. */
const BYTES_IN_MEMORY = 8 * 1024 * 1024;
const ENTRIES_A_PAGE = 1000;

/**
 * The page size for each object, when `readers` objects are read together and share the memory. An object's first page
 * may be too small for its first entry. `merged` then fetches that entry when it is next in order.
 */
export const pageSize = (readers: number, isFirst: boolean, expected = ENTRIES_A_PAGE): PageSize => ({
  calls: Math.min(expected, ENTRIES_A_PAGE),
  bytes: BYTES_IN_MEMORY / readers,
  mayBeEmpty: isFirst && readers > 1,
});

/** Takes items until the page is full. `weigh` gives the size of an item's entry without loading the entry. */
export function fillPage<Item extends Stamped, Entry>(
  items: Iterable<Item>,
  { calls, bytes, mayBeEmpty }: PageSize,
  weigh: (item: Item) => { bytes: number; load(): Entry },
): Page<Entry> {
  const entries: Entry[] = [];
  let room = bytes;
  for (const item of items) {
    const weighed = entries.length < calls ? weigh(item) : undefined;
    if (!weighed || (weighed.bytes > room && (entries.length > 0 || mayBeEmpty)))
      return { entries, hasMore: true, nextStamp: item.stamp };
    entries.push(weighed.load());
    room -= weighed.bytes;
  }
  return { entries, hasMore: false };
}

export interface PagedSource<Entry> {
  page: Page<Entry>;
  /** Fetches the page after a stamp. That page must hold at least one entry, if any is left. */
  next(after: number): Promise<Page<Entry>>;
}

/** Yields the entries of several sources in the order of their stamps. On a tie, the earlier source comes first. */
export async function* merged<Entry extends Stamped, Source extends PagedSource<Entry>>(
  sources: (Source & PagedSource<Entry>)[],
): AsyncGenerator<[Entry, Source]> {
  const stampOf = ({ page }: PagedSource<Entry>) => page.entries[0]?.stamp ?? page.nextStamp ?? 0;
  for (let left = sources; ; ) {
    left = left.filter(({ page }) => page.entries.length > 0 || page.hasMore);
    if (left.length === 0) return;
    const source = left.reduce((first, other) => (stampOf(other) < stampOf(first) ? other : first));
    const { page } = source;
    const entry = page.entries.shift();
    if (entry) yield [entry, source];
    else source.page = await source.next(stampOf(source) - 1);
  }
}
