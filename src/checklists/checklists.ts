import { createHash, randomBytes } from 'node:crypto';
import { itemFaults } from '../config/check-items.js';
import { itemsCalled, labelOf, type Template } from '../config/checklist-schema.js';
import type { WrapperConfig } from '../config/routing-schema.js';
import type { Settings } from '../config/settings-schema.js';
import type { Requester } from '../gateway/call.js';
import type { RawObject } from '../protocol/raw-object.js';
import { durable, type Store } from '../store/open-store.js';
import { applyDetails, memberNames, type Actor } from './changes.js';
import { ChecklistStore } from './checklist-store.js';
import { plain, theOne } from './match.js';
import { RunWatcher } from './run-watcher.js';
import { newRun, quoted, type Run } from './run.js';

/** Who is acting on which run. `as` is a name in its crew. */
export interface RunAccess {
  id: string;
  requester: Requester;
  as?: string | undefined;
}

const MOST_SEATS = 20;

/** The runs of checklists. Whoever has a run's id may read and change it, and ids cannot be guessed. */
export class Checklists {
  readonly watcher = new RunWatcher((ids) => this.store.versions(ids));

  constructor(
    private readonly state: Store,
    private readonly settings: () => Settings,
  ) {}

  get store(): ChecklistStore<Run> {
    return new ChecklistStore(durable(this.state), this.settings().limits.checklistSize);
  }

  get templates(): Record<string, Template> {
    return this.settings().checklists ?? {};
  }

  templateOf({ template = '' }: Run): Template | undefined {
    return Object.hasOwn(this.templates, template) ? this.templates[template] : undefined;
  }

  async start(
    title: string,
    name: string | undefined,
    template: Template,
    details: Parameters<typeof applyDetails>[1],
    { caller }: Requester,
  ): Promise<{ id: string; run: Run }> {
    this.#limit(template.items.length, 'items');
    const faults = itemFaults(template.items);
    if (faults.length > 0) throw new Error(faults.join(' '));
    const id = `cl_${randomBytes(12).toString('hex')}`;
    const run = newRun(title, name, template);
    await this.store.create(id, run, caller.id, {
      by: caller.id,
      changes: ['started the checklist', ...applyDetails(run, details)],
    });
    return { id, run };
  }

  async read(id: string): Promise<Run> {
    return (await this.store.read(id)) ?? unknown(id);
  }

  /** Applies all of `change`, or none of it. */
  async change(
    { id, requester, as }: RunAccess,
    change: (run: Run, actor: Actor) => string[],
  ): Promise<{ run: Run; changes: string[] }> {
    const changed = await this.store.change(id, requester.caller.id, (run) => {
      const actor = actorOf(run, requester, as);
      const changes = change(run, actor);
      return { by: actor.name, changes };
    });
    this.watcher.check();
    return changed ?? unknown(id);
  }

  join(access: RunAccess, name: string): Promise<{ run: Run }> {
    if (plain(name) === '') throw new Error('A name needs characters that can be seen.');
    const seat = seatOf(access.requester);
    return this.change(access, (run, actor) => {
      const known = run.crew.find((member) => plain(member.name) === plain(name));
      const member = known ?? { name, seats: [] };
      if (!known) this.#limit(run.crew.push(member), 'crew');
      member.seats = [...new Set([...member.seats, seat])].slice(-MOST_SEATS);
      actor.name = member.name;
      return [known ? 'joined again' : 'joined'];
    });
  }

  /** Why a wrapper may not be called on the strength of this run, if it may not. */
  async gate(
    { checklist, items, same }: NonNullable<WrapperConfig['requires']>,
    id: string,
    input: RawObject,
  ): Promise<string | undefined> {
    const run = await this.store.read(id);
    if (run?.template !== checklist)
      return `${JSON.stringify(id.slice(0, 100))} is no run of the checklist "${checklist}". Start one with checklist_start.`;
    // The template as it is now decides, so that an old run cannot pass a newer gate.
    const all = this.templateOf(run)?.items ?? [];
    const open = (items?.flatMap((reference) => itemsCalled(all, reference)) ?? all).filter((item) => {
      const checked = run.items.find((own) => labelOf(own) === labelOf(item))?.checked;
      return !checked || (item.verify && !checked.verified);
    });
    if (all.length === 0 || open.length > 0) return `Not checked yet: ${quoted(open.map(labelOf))}.`;
    const differing = same.find(
      (name) => typeof run.details[name] !== 'string' || (input.string(name) ?? input.raw(name)) !== run.details[name],
    );
    return (
      differing && `"${differing}" must be the run's own, which is ${JSON.stringify(run.details[differing] ?? null)}.`
    );
  }

  #limit(count: number, what: string): void {
    const { checklistItems } = this.settings().limits;
    if (count > checklistItems)
      throw new Error(`A checklist holds up to ${checklistItems} ${what} (limits.checklistItems).`);
  }
}

/** Several people may be one caller, so a connection acts under a name only if it has joined under just that one. */
export function actorOf({ crew }: Run, requester: Requester, as: string | undefined): Actor {
  const seated =
    as === undefined
      ? crew.filter(({ seats }) => seats.includes(seatOf(requester)))
      : [theOne('crew member', as, crew, memberNames)];
  const member = seated.length === 1 ? seated[0] : undefined;
  return { name: member?.name ?? requester.caller.id, member };
}

/** A digest, because a session's id is a secret. */
function seatOf({ caller, session }: Requester): string {
  return createHash('sha256')
    .update(JSON.stringify([caller.id, session?.id]))
    .digest('base64url')
    .slice(0, 16);
}

function unknown(id: string): never {
  throw new Error(
    `There is no checklist with the id ${JSON.stringify(id.slice(0, 100))}. checklist_list shows yours, and checklist_start begins one.`,
  );
}
