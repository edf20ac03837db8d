import { BlockList, isIP } from 'node:net';

const familyOf = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
const lists = new WeakMap<readonly string[], BlockList>();

/** Whether an address is in any of the ranges. What is no address is in none. */
export function isAmong(address: string, ranges: readonly string[]): boolean {
  if (ranges.length === 0 || isIP(address) === 0) return false;
  let list = lists.get(ranges);
  if (!list) {
    lists.set(ranges, (list = new BlockList()));
    for (const [start = '', bits] of ranges.map((range) => range.split('/')))
      list.addSubnet(start, bits === undefined ? (isIP(start) === 6 ? 128 : 32) : Number(bits), familyOf(start));
  }
  return list.check(address, familyOf(address));
}

/** Who counts as one for a rate. One user has a whole IPv6 /64. */
export function neighbourhoodOf(address: string): string {
  if (isIP(address) !== 6 || address.includes('.')) return address.replace(/^::ffff:/i, '');
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  return [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail]
    .slice(0, 4)
    .map((part) => parseInt(part, 16))
    .join(':');
}
