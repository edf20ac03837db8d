import type { Catalog } from '../../gateway/catalog.js';
import { memory } from '../../lifetime/memory-budget.js';
import type { Logger } from '../../log/logger.js';
import { stackIfBug } from '../../log/unexpected.js';
import { canonicalJson } from '../../protocol/canonical-json.js';
import { messageOf } from '../../text/message-of.js';
import type { Pin, ToolPins } from './tool-pins.js';

export interface Flag {
  tool: string;
  reason: string;
}

/** What a model reads and a person does not see. Joiners and the marks of right-to-left text have honest uses, and are left out. */
export const HIDDEN = /[\0-\x08\x0e-\x1f\x7f\u200b\u202a-\u202e\u2060-\u2069\ufeff\u{e0000}-\u{e01ef}]/u; // oxlint-disable-line no-control-regex

const CHANGED = 'its definition has changed since it was pinned; see `trunkline pins diff`';
const UNCHECKED = 'pins are set to block, and the state that keeps them cannot be used; see `trunkline doctor`';
const NO_ROOM =
  'it is new, and the pins of the tools that this server no longer offers fill their share (limits.memory)';
/** Pins stay when their tools go, so a server that keeps renaming them could fill any memory. They may have this part of it. */
const FORMER_PINS_SHARE = 1 / 4;
const PIN = 256;
/** How soon an approval in another process is noticed. */
const POLL_EVERY = 500;

/** Holds one server's tools against their pins. */
export class PinScreen {
  flags: Flag[] = [];
  /** Called when an approval has come, or pins have become storable or unstorable. */
  onApproval: () => void = () => undefined;
  saving: Promise<unknown> = Promise.resolve();

  /** The changed definitions that have been noted, by tool. */
  readonly #changed = new Map<string, string>();
  /** The first pins that could not be stored, by tool. Without them the next start would trust whatever it found. */
  readonly #unsaved = new Map<string, Pin>();
  #poll: NodeJS.Timeout | undefined;

  private constructor(
    private readonly server: string,
    private approved: Map<string, string>,
    private readonly store: ToolPins,
    private readonly mode: () => 'warn' | 'block' | 'off',
    private readonly log: Logger,
  ) {}

  static async load(server: string, store: ToolPins, mode: PinScreen['mode'], log: Logger): Promise<PinScreen> {
    return new PinScreen(server, await store.approvedOf(server), store, mode, log);
  }

  get blocks(): boolean {
    return this.mode() === 'block';
  }

  /** The catalog that may be offered. Only what is `fresh` from the server itself is written down. */
  screen(offered: Catalog, fresh: boolean): Catalog {
    const before = this.flags;
    this.flags = [];
    if (this.mode() === 'off') return offered;
    const catalog = this.#withRoom(offered);
    if (this.blocks && this.store.fault)
      return withhold(catalog, new Set(catalog.tools.map(({ key }) => key)), UNCHECKED);
    const news: Pin[] = [];
    const changed = new Set<string>();
    for (const { key: tool, rest } of catalog.tools) {
      const approved = this.approved.get(tool) ?? rest;
      const seen = approved === rest || canonicalJson(approved) === canonicalJson(rest) ? '' : rest;
      if (seen) changed.add(tool);
      if (fresh && (!this.approved.has(tool) || seen !== (this.#changed.get(tool) ?? '')))
        news.push({ server: this.server, tool, approved, seen });
      if (fresh) this.approved.set(tool, approved);
      if (fresh && seen) this.#changed.set(tool, seen);
      else if (fresh) this.#changed.delete(tool);
      // JSON may spell such a character as an escape.
      if (
        HIDDEN.test(
          tool + rest.replace(/\\u([0-9a-f]{4})/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16))),
        )
      )
        this.flags.push({ tool, reason: 'its definition holds hidden characters' });
    }
    this.flags.push(...[...changed].map((tool) => ({ tool, reason: CHANGED })));
    for (const { tool, reason } of this.flags)
      if (!before.some((old) => old.tool === tool && old.reason === reason))
        this.log.warn(`The tool "${tool}": ${reason}.`);
    if (fresh) this.#save(news, changed);

    this.close();
    const poll = () => this.#saveAgain().then(() => this.#lookForApproval([...changed]));
    if (changed.size + this.#unsaved.size > 0)
      this.#poll = setInterval(() => void poll().catch(() => undefined), POLL_EVERY).unref();
    return this.blocks ? withhold(withhold(catalog, changed, CHANGED), this.#unsaved, UNCHECKED) : catalog;
  }

  close(): void {
    clearInterval(this.#poll);
  }

  /** The catalog without the tools that there is no room to pin. */
  #withRoom(catalog: Catalog): Catalog {
    const offered = new Set(catalog.tools.map(({ key }) => key));
    let former = 0;
    for (const [tool, text] of this.approved) if (!offered.has(tool)) former += PIN + tool.length + text.length;
    if (former === 0 || former <= memory.limit * FORMER_PINS_SHARE) return catalog;
    return withhold(catalog, { has: (tool) => !this.approved.has(tool) }, NO_ROOM);
  }

  /** A change that an earlier process noted, and that has since been undone, is cleared too. */
  #save(news: Pin[], changed: ReadonlySet<string>): void {
    const save = async () => {
      const undone = (await this.store.changed()).filter(
        ({ server, tool }) => server === this.server && !changed.has(tool),
      );
      await this.store.see(undone.map((pin) => ({ ...pin, seen: '' })));
      await this.store.see(news);
    };
    this.saving = this.saving.then(save).catch((error: unknown) => {
      this.log.warn(`Pins were not saved: ${messageOf(error)}`, stackIfBug(error));
      const first = this.blocks ? news.filter(({ seen }) => seen === '') : [];
      for (const pin of first) this.#unsaved.set(pin.tool, pin);
      if (first.length > 0) this.onApproval();
    });
  }

  async #saveAgain(): Promise<void> {
    const pins = [...this.#unsaved.values()];
    if (pins.length === 0) return;
    await this.store.see(pins);
    for (const { tool } of pins) this.#unsaved.delete(tool);
    this.onApproval();
  }

  async #lookForApproval(tools: string[]): Promise<void> {
    const now = await this.store.approvedOf(this.server);
    if (tools.every((tool) => (now.get(tool) ?? this.approved.get(tool)) === this.approved.get(tool))) return;
    this.approved = new Map([...this.approved, ...now]);
    this.onApproval();
  }
}

function withhold(catalog: Catalog, names: Pick<Set<string>, 'has'>, reason: string): Catalog {
  const withheld = catalog.tools.flatMap(({ key: name }) =>
    names.has(name) ? { list: 'tools' as const, name, reason } : [],
  );
  if (withheld.length === 0) return catalog;
  return {
    ...catalog,
    tools: catalog.tools.filter(({ key }) => !names.has(key)),
    withheld: [...catalog.withheld, ...withheld],
  };
}
