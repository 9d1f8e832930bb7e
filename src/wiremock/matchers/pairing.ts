/**
 * Whether every wanted item can be paired with a different given item that fits it. This is bipartite matching. `fits`
 * is called at most once for each pair.
 */
export function canPair<Wanted, Given>(
  wanted: Wanted[],
  given: Given[],
  fits: (wanted: Wanted, given: Given) => boolean,
): boolean {
  const candidates: number[][] = [];
  const takenBy = new Map<number, number>();
  const heldBy = new Map<number, number>();
  return wanted.every((item, wantedIndex) => {
    candidates.push(given.flatMap((each, place) => (fits(item, each) ? place : [])));
    // Search breadth-first for an augmenting path: a chain of wanted items that can each switch to another given item,
    // and that ends at a given item which is still free.
    const wantedBy = new Map<number, number>();
    const seekers = [wantedIndex];
    for (const seeker of seekers) {
      const free = candidates[seeker]?.find((place) => !takenBy.has(place));
      for (const place of free === undefined ? (candidates[seeker] ?? []) : []) {
        if (wantedBy.has(place)) continue;
        wantedBy.set(place, seeker);
        seekers.push(takenBy.get(place) as number);
      }
      if (free === undefined) continue;
      wantedBy.set(free, seeker);
      for (let place: number | undefined = free; place !== undefined; ) {
        const taker = wantedBy.get(place) as number;
        const left = heldBy.get(taker);
        takenBy.set(place, taker);
        heldBy.set(taker, place);
        place = left;
      }
      return true;
    }
    return false;
  });
}
