import { existsSync } from 'node:fs';
import { parseDocument } from '../config/document.js';
import { configFromText, type Config } from '../config/load-config.js';
import type { Environment } from '../config/locations.js';
import { ConfigError } from '../config/problems.js';
import { readText } from '../config/read-text.js';
import { Documents } from '../store/documents.js';
import { markChanged } from '../store/revision.js';
import type { Sealer } from '../store/sealer.js';
import type { Database } from '../store/tables.js';

const PUBLISHED = 'configuration';
/** The last one that a gateway could use. */
const LAST_GOOD = 'last good configuration';
/** What belongs to one machine, and so stays as its own file has it. */
const OWN_KEYS = ['store', 'redis', 'cluster', 'http', 'log', 'tunnel', 'sshServer'];

/** The registry node's configuration, as it is written, so that `${VAR}` means each gateway's own. It is sealed, since it may hold secrets. */
export class SharedConfig {
  readonly #documents: Documents;
  /** What was last read, for while the store is unavailable. */
  #known: object | undefined;
  /** As JSON, what this process last published, or last found good. */
  #noted: string | undefined;

  constructor(
    private readonly db: Database,
    private readonly sealer: Sealer,
  ) {
    this.#documents = new Documents(db);
  }

  /** For the registry node, once it has found its file to be valid. Says whether that changed anything. */
  async publish({ file }: Config, env: Environment): Promise<boolean> {
    // A registry node that has lost its disk must not take the servers from every gateway.
    if (!existsSync(file)) return false;
    const values = await valuesIn(file, (key) => !OWN_KEYS.includes(key));
    const text = JSON.stringify(values);
    const stored = await this.#read(PUBLISHED);
    // A registry node and the one that replaces it would otherwise undo each other's work without end.
    const isNews = !stored || (text !== this.#noted && text !== JSON.stringify(stored));
    if (isNews) {
      // The file may have changed again since it was checked.
      await configFromText(file, text, env);
      await this.db.transaction().execute(async (transaction) => {
        await new Documents(transaction).write(PUBLISHED, this.sealer.seal(values));
        await markChanged(transaction);
      });
    }
    this.#noted = text;
    return isNews;
  }

  /** For a gateway. Until a registry node has published, its own file is all that it has. */
  async follow(own: Config, env: Environment, onUnavailable: (error: unknown) => void): Promise<Config> {
    const values = (this.#known = (await this.#read(PUBLISHED).catch(onUnavailable)) ?? this.#known);
    if (!values) return own;
    const local = await valuesIn(own.file, (key) => OWN_KEYS.includes(key));
    const configOf = (shared: object) => configFromText(own.file, JSON.stringify({ ...shared, ...local }), env);
    try {
      const config = await configOf(values);
      await this.#noteGood(values).catch(onUnavailable);
      return config;
    } catch (error) {
      // A gateway that is running keeps what it has, and one that is starting takes what the others have.
      const good = error instanceof ConfigError && this.#noted === undefined && (await this.#read(LAST_GOOD));
      if (!good) throw error;
      const config = await configOf(good);
      this.#noted = JSON.stringify(good);
      const message = `The registry node's configuration cannot be used here, so the last good one is in force: ${error.message}`;
      return { ...config, warnings: [...config.warnings, { severity: 'warning', file: own.file, message }] };
    }
  }

  async #noteGood(values: object): Promise<void> {
    const text = JSON.stringify(values);
    if (text !== this.#noted) await this.#documents.write(LAST_GOOD, this.sealer.seal(values));
    this.#noted = text;
  }

  async #read(name: string): Promise<object | undefined> {
    const sealed = await this.#documents.read(name);
    return typeof sealed === 'string' ? (this.sealer.open(sealed) as object | undefined) : undefined;
  }
}

async function valuesIn(file: string, takes: (key: string) => boolean): Promise<object> {
  const { value } = await parseDocument(file, readText(file, Infinity));
  return Object.fromEntries(Object.entries(value ?? {}).filter(([key]) => takes(key)));
}
