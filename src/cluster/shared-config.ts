import { existsSync } from 'node:fs';
import { parseDocument } from '../config/document.js';
import { configFromText, type Config } from '../config/load-config.js';
import type { Environment } from '../config/locations.js';
import { readText } from '../config/read-text.js';
import { Documents } from '../store/documents.js';
import { markChanged } from '../store/revision.js';
import type { Sealer } from '../store/sealer.js';
import type { Database } from '../store/tables.js';

const DOCUMENT = 'configuration';
/** What belongs to one machine, and so stays as its own file has it. */
const OWN_KEYS = ['store', 'redis', 'cluster', 'http', 'log', 'tunnel', 'sshServer'];

/** The registry's configuration, as it is written, so that `${VAR}` means each gateway's own. It is sealed, since it may hold secrets. */
export class SharedConfig {
  readonly #documents: Documents;
  /** What was last read, for while the store is away. */
  #known: object | undefined;

  constructor(
    private readonly db: Database,
    private readonly sealer: Sealer,
  ) {
    this.#documents = new Documents(db);
  }

  /** For the registry, once it has found its file to be valid. Says whether that changed anything. */
  async publish({ file }: Config): Promise<boolean> {
    // A registry that has lost its disk must not take the servers from every gateway.
    if (!existsSync(file)) return false;
    const values = await valuesIn(file, (key) => !OWN_KEYS.includes(key));
    if (JSON.stringify(await this.#read()) === JSON.stringify(values)) return false;
    await this.db.transaction().execute(async (transaction) => {
      await new Documents(transaction).write(DOCUMENT, this.sealer.seal(values));
      await markChanged(transaction);
    });
    return true;
  }

  /** For a gateway. Until a registry has published, its own file is all that it has. */
  async follow(own: Config, env: Environment, onAway: (error: unknown) => void): Promise<Config> {
    this.#known = (await this.#read().catch(onAway)) ?? this.#known;
    if (!this.#known) return own;
    return configFromText(
      own.file,
      JSON.stringify({ ...this.#known, ...(await valuesIn(own.file, (key) => OWN_KEYS.includes(key))) }),
      env,
    );
  }

  async #read(): Promise<object | undefined> {
    const sealed = await this.#documents.read(DOCUMENT);
    return typeof sealed === 'string' ? (this.sealer.open(sealed) as object | undefined) : undefined;
  }
}

async function valuesIn(file: string, takes: (key: string) => boolean): Promise<object> {
  const { value } = await parseDocument(file, readText(file, Infinity));
  return Object.fromEntries(Object.entries(value ?? {}).filter(([key]) => takes(key)));
}
