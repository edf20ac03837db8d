import { valueAt } from '../../protocol/loose-values.js';
import { Secrets } from '../../store/secrets.js';
import { configuredServers } from '../configured-servers.js';
import { SERVER_MAP_KEYS, type FoundServer } from '../host-files.js';
import { configFromText, type Config } from '../load-config.js';
import type { Environment, Locations } from '../locations.js';
import { didYouMean } from '../nearest.js';
import { UsageError } from '../problems.js';
import { Backups, type Backup } from './backups.js';
import { editText, readValues, type Change } from './edit-text.js';
import { currentText, FileEdit } from './file-edit.js';

/** Makes a change on a fresh draft, writes it, and puts it in force. */
export type EditConfig = (change: (draft: ConfigDraft) => void, what: string, caller: string) => Promise<void>;

/** Changes to our configuration, and the secrets that go with them. Nothing is written before `commit`. */
export class ConfigDraft {
  readonly #changes: Change[] = [];
  readonly #newSecrets = new Map<string, string>();
  readonly #secrets: Secrets;
  #text: string;

  constructor(
    readonly locations: Locations,
    readonly env: Environment,
  ) {
    this.#secrets = new Secrets(locations.stateFolder, env);
    this.#text = currentText(locations.configFile);
  }

  get values(): Record<string, unknown> {
    return readValues(this.locations.configFile, this.#text);
  }

  get servers(): FoundServer[] {
    return configuredServers(this.values, process.cwd(), () => undefined);
  }

  get isChanged(): boolean {
    return this.#changes.length > 0;
  }

  get edit(): FileEdit {
    return new FileEdit(this.locations.configFile, (text) => editText(this.locations.configFile, text, this.#changes));
  }

  set(path: readonly string[], value: unknown): void {
    const change = { path, value: value === undefined ? value : (JSON.parse(JSON.stringify(value)) as unknown) };
    this.#text = editText(this.locations.configFile, this.#text, [change]);
    this.#changes.push(change);
  }

  addServer(name: string, entry: object): void {
    if (this.servers.some((server) => server.name === name))
      throw new UsageError(`There is a server named "${name}" already.`);
    const { values } = this;
    this.set([SERVER_MAP_KEYS.find((key) => key in values) ?? 'mcpServers', name], entry);
  }

  /** Where a server stands in the file. */
  pathOf(name: string): string[] {
    const { servers } = this;
    const server = servers.find((each) => each.name === name);
    const names = servers.map((each) => each.name);
    if (!server) throw new UsageError(`There is no server named "${name}".${didYouMean(name, names)}`);
    return server.path.map(String);
  }

  setEnabled(name: string, enabled: boolean): void {
    const path = this.pathOf(name);
    if (enabled && valueAt(this.values, [...path, 'enabled']) === false) this.set([...path, 'enabled'], true);
    this.set([...path, 'disabled'], enabled ? undefined : true);
  }

  /** Gives the reference to write in its place. It never takes the name of another value. */
  keepSecret(preferredName: string, value: string): string {
    const stem = preferredName.replace(/[^\w.-]+/g, '-').slice(0, 90);
    // One that cannot be opened here may be good under its own master key.
    const taken = new Set([...this.#newSecrets.keys(), ...this.#secrets.list().map((each) => each.name)]);
    let name = stem;
    for (let count = 2; taken.has(name) && this.secret(name) !== value; count++) name = `${stem}-${count}`;
    this.#newSecrets.set(name, value);
    return `\${secret:${name}}`;
  }

  secret(name: string): string | undefined {
    const found = this.#newSecrets.get(name) ?? this.#secrets.get(name);
    return typeof found === 'string' ? found : undefined;
  }

  /** The configuration as it would be. Throws `ConfigError` if it could not be used. */
  check(): Promise<Config> {
    return configFromText(
      this.locations.configFile,
      this.#text,
      this.env,
      (name) => this.#newSecrets.get(name) ?? this.#secrets.get(name),
    );
  }

  /** Writes it together with edits of other files, all or none. */
  async commit(what: string, others: readonly FileEdit[] = []): Promise<Backup | undefined> {
    if (this.isChanged) await this.check();
    const edits = [...(this.isChanged ? [this.edit] : []), ...others].filter(({ isEmpty }) => !isEmpty);
    if (edits.length === 0) return undefined;
    for (const [name, value] of this.#newSecrets) this.#secrets.set(name, value);
    return new Backups(this.locations.stateFolder).write(what, edits);
  }
}

/** Text that is not the owner's, written so that no reference in it is expanded, even if the file comes to count as Gemini CLI's. */
export function asLiteral(text: string): string {
  return text.replace(/\$(?:\{[^{}]*\}|(?=[$A-Za-z_]))/g, (found) => (found === '$' ? '${$}' : `$${found}`));
}
