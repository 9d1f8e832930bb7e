/** A number from 0 up to 1 that depends only on a seed and a position, so no generator state need be stored. */
export function seededRandom(seed: number, position: number): number {
  const mix = (value: number) => Math.imul(value ^ (value >>> 15), 0x9e3779b1) >>> 0;
  const mixed = mix(mix(mix(mix(seed + 0x51ed27) + position)));
  return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
}
