import { expect, test } from 'vitest';
import { eventually } from '../support/world.js';
import { times } from './set-up.js';

/** `open` gives two handles on one bus. */
export function eventSuite(open) {
  test('an event reaches those who listen, in order, until they stop', async () => {
    const [one, other] = await open();
    const heard = [];
    expect(await one.publish('topic', 0)).toBe(false);
    const undo = await other.subscribe('topic', (message) => heard.push(message));
    await other.subscribe('another', () => heard.push('wrong'));
    expect(await times(3, (index) => one.publish('topic', { index }))).toEqual([true, true, true]);
    await eventually(() => expect(heard).toEqual([{ index: 0 }, { index: 1 }, { index: 2 }]));
    undo();
    await eventually(async () => expect(await one.publish('topic', 9)).toBe(false));
    expect(heard).toHaveLength(3);
  });

  test('a rate is shared, is taken whole or not at all, and can be given back', async () => {
    const buses = await open();
    const small = { key: 's', perMinute: 4, amount: 1 };
    const large = { key: 'l', perMinute: 5, amount: 1 };
    const refusals = (await times(10, (index) => buses[index % 2].take([large, small]))).filter(Boolean);
    expect(refusals.map(({ demand }) => demand)).toEqual(Array(6).fill(small));
    expect(refusals[0].wait).toBeLessThanOrEqual(15_000);
    expect(await buses[0].take([large])).toBeUndefined();
    buses[0].add({ ...small, amount: -1 });
    expect([await buses[0].take([small]), (await buses[1].take([small])).demand]).toEqual([undefined, small]);
  });

  test('each put sees those before it, and a key expires', async () => {
    const buses = await open();
    const seen = await times(6, (index) => buses[index % 2].put('k', `f${index}`, { index }, 60_000));
    expect(seen.map((fields) => Object.keys(fields).length).sort()).toEqual([1, 2, 3, 4, 5, 6]);
    expect(await buses[0].put('k', 'f0', undefined, 30)).not.toHaveProperty('f0');
    await eventually(async () => expect(await buses[1].fields('k')).toEqual({}));
  });
}
