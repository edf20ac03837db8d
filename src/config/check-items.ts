import { itemsCalled, keyOf, labelOf } from './checklist-schema.js';
import { didYouMean } from './nearest.js';

interface Item {
  name: string;
  section: string;
  after: string[];
}

/** Each costs a search for what was meant, and a caller may send a list. */
const MOST_FAULTS = 20;

/** What is wrong with a reference to one of the items, if anything. */
export function referenceFault(items: readonly Item[], reference: string): string | undefined {
  const found = itemsCalled(items, reference);
  if (found.length === 0)
    return `There is no item "${reference}".${didYouMean(
      reference,
      items.map(({ name }) => name),
    )}`;
  return found.length > 1
    ? `"${reference}" could be ${found.map((each) => `"${labelOf(each)}"`).join(' or ')}.`
    : undefined;
}

/** All that would make a checklist impossible to finish. */
export function itemFaults(items: readonly Item[]): string[] {
  if (items.length === 0) return ['A checklist needs at least one item.'];
  const labels = items.map((item) => keyOf(labelOf(item)));
  const faults: string[] = [];
  for (const [index, item] of items.entries()) {
    if (labels.indexOf(labels[index] as string) < index) faults.push(`"${labelOf(item)}" is there twice.`);
    faults.push(...item.after.flatMap((reference) => referenceFault(items, reference) ?? []));
    if (faults.length >= MOST_FAULTS) break;
  }
  if (faults.length > 0) return faults;

  const waiting = new Map(
    items.map((item) => [item, item.after.flatMap((reference) => itemsCalled(items, reference))]),
  );
  for (let before = Infinity; waiting.size < before;) {
    before = waiting.size;
    for (const [item, earlier] of waiting) if (!earlier.some((each) => waiting.has(each))) waiting.delete(item);
  }
  return waiting.size > 0
    ? [`"after" goes in a circle, so these can never be checked: ${[...waiting.keys()].map(labelOf).join(', ')}.`]
    : [];
}
