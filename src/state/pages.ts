// What an object lists comes a page at a time, bounded in bytes, and a reader merges the pages of several objects.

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
  /** The most entries. */
  calls: number;
  bytes: number;
  /** Without this, a page holds its first entry however large that is. */
  mayBeEmpty?: boolean;
}

/** What one reader holds of all the objects that it reads, besides the entry at hand. */
const BYTES_IN_MEMORY = 8 * 1024 * 1024;
const ENTRIES_A_PAGE = 1000;

/** One of `readers` objects' share. It may be too small for a first entry, which then comes when its turn does. */
export const pageSize = (readers: number, isFirst: boolean, expected = ENTRIES_A_PAGE): PageSize => ({
  calls: Math.min(expected, ENTRIES_A_PAGE),
  bytes: BYTES_IN_MEMORY / readers,
  mayBeEmpty: isFirst && readers > 1,
});

/** Takes items until the page is full. `weigh` says what an item's entry takes, before it is loaded. */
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
  /** The page after a stamp. It holds an entry if there is one. */
  next(after: number): Promise<Page<Entry>>;
}

/** The entries of several sources in the order of their stamps; for equal stamps, in the order of the sources. */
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
