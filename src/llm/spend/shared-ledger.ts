import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../lifetime/deadline.js';
import type { Undo } from '../../lifetime/listeners.js';
import type { Bus } from '../../store/bus/bus.js';
import { StoreUnavailable } from '../../store/dialects.js';
import type { Account, Ledger, SpendLedger } from './spend-ledger.js';

/** Longer than any period. The hold of a node that died stays, since its money may have been spent. */
const HOLD_TTL = 32 * 86_400_000;
const RETRY_EVERY = 1000;
const MOST_RETRYING = 10_000;
/** An answer does not wait longer than this for its cost to be stored. */
const SETTLE_WAIT = 1000;

const keyOf = ({ scope, period }: Account) => `holds ${period} ${scope}`;
const nano = (dollars: number) => Math.round(dollars * 1e9);

/**
 * Budgets across nodes: what is reserved is on the bus, and what is spent is in the store. A
 * reservation reads the holds and then the spend, and a settlement writes the spend and then drops
 * its hold. So a call that settles meanwhile is counted once or twice, and never missed.
 */
export class SharedLedger implements Ledger {
  readonly #holds = new WeakMap<readonly Account[], { id: string; stopRestoring: Undo }>();
  #retrying = 0;

  constructor(
    private readonly bus: Bus,
    private readonly stored: SpendLedger,
  ) {}

  async reserve<A extends Account>(accounts: readonly A[], dollars: number): Promise<A | undefined> {
    const id = randomUUID();
    const limited = accounts.filter(({ limit }) => limit !== undefined);
    // A node that is turning calls away holds nothing, so that an outage leaves nothing to retry.
    await this.bus.fields('reachable');
    const place = () =>
      Promise.all(limited.map((account) => this.bus.put(keyOf(account), id, nano(dollars), HOLD_TTL)));
    // A Redis that has restarted has forgotten the hold, and the call is still under way.
    this.#holds.set(accounts, { id, stopRestoring: this.bus.onReturn.add(() => void place().catch(() => undefined)) });
    try {
      const holds = await place();
      const spent = await this.stored.read(
        limited.map(({ period }) => period),
        limited.map(({ scope }) => scope),
      );
      const over = limited.find(({ scope, period, limit = 0 }, index) => {
        const own = spent.find((each) => each.scope === scope && each.period === period)?.dollars ?? 0;
        return (
          Object.values(holds[index] ?? {}).reduce((sum: number, each) => sum + Number(each), nano(own)) > nano(limit)
        );
      });
      if (over) await this.settle(accounts, dollars, 0);
      return over;
    } catch (error) {
      void this.settle(accounts, dollars, 0);
      throw error;
    }
  }

  async settle(accounts: readonly Account[], _held: number, charged: number): Promise<void> {
    const hold = this.#holds.get(accounts);
    const settle = async () => {
      try {
        if (charged > 0)
          await this.#persist(this.stored.charging(accounts, charged), (error) => error instanceof StoreUnavailable);
      } finally {
        hold?.stopRestoring();
      }
      if (!hold) return;
      const limited = accounts.filter(({ limit }) => limit !== undefined);
      await this.#persist(
        () => Promise.all(limited.map((account) => this.bus.put(keyOf(account), hold.id, undefined, HOLD_TTL))),
        () => true,
      );
    };
    const settling = settle();
    settling.catch(() => undefined);
    await within(SETTLE_WAIT, settling);
  }

  async #persist(work: () => Promise<unknown>, mayPass: (error: unknown) => boolean): Promise<void> {
    for (;;) {
      try {
        return void (await work());
      } catch (error) {
        if (!mayPass(error) || this.#retrying >= MOST_RETRYING) throw error;
        this.#retrying++;
        await sleep(RETRY_EVERY, undefined, { ref: false });
        this.#retrying--;
      }
    }
  }
}
