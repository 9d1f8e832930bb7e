/** Whether each wanted item can be given an item of its own that fits it. `fits` is asked at most once for a pair. */
export function canPair<Wanted, Given>(
  wanted: Wanted[],
  given: Given[],
  fits: (wanted: Wanted, given: Given) => boolean,
): boolean {
  const candidates: number[][] = [];
  const takenBy = new Map<number, number>();
  const heldBy = new Map<number, number>();
  return wanted.every((item, newcomer) => {
    candidates.push(given.flatMap((each, place) => (fits(item, each) ? place : [])));
    // A search for a free item, through those who would give theirs up for another.
    const wantedBy = new Map<number, number>();
    const seekers = [newcomer];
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
