import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../config/locations.js';
import { renameOverSync } from '../config/rename-over.js';
import { otherMasterKey } from './key-check.js';
import { loadMasterKey } from './master-key.js';
import { Sealer } from './sealer.js';

export const SECRET_NAME = /^[\w.-]{1,100}$/;

export interface SealedSecret {
  name: string;
  /** Empty for one that is removed. */
  sealed: string;
  updated_at: number;
}

/** The user's secrets, one encrypted file each. They are not in the database, because the configuration needs them first. */
export class Secrets {
  /** Changes whenever a secret does. */
  readonly stampFile: string;
  readonly #folder: string;

  constructor(
    private readonly stateFolder: string,
    private readonly env: Environment,
  ) {
    this.#folder = join(stateFolder, 'secrets');
    this.stampFile = join(this.#folder, 'changed');
  }

  get(name: string): string | { why: string } {
    if (!SECRET_NAME.test(name) || !existsSync(this.#fileOf(name)))
      return { why: `names no stored secret; store it with: trunkline secret set ${name}` };
    try {
      const value = this.#sealer().open(readFileSync(this.#fileOf(name), 'utf8'), name);
      return typeof value === 'string' ? value : { why: 'was stored under another master key' };
    } catch {
      return { why: 'cannot be read' };
    }
  }

  /** Whether this master key opens a secret that is stored here or elsewhere. */
  opens({ name, sealed }: Pick<SealedSecret, 'name' | 'sealed'>): boolean {
    return this.#sealer().open(sealed, name) !== undefined;
  }

  /** Throws if that would overwrite a secret that another master key sealed. */
  set(name: string, value: string): void {
    const file = this.#fileOf(name);
    if (existsSync(file) && !this.opens({ name, sealed: readFileSync(file, 'utf8') }))
      throw otherMasterKey(`The secret "${name}"`);
    const sealed = this.#sealer().seal(value, name);
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    this.#write(file, sealed);
    this.#write(this.stampFile, randomUUID());
  }

  /** Says whether there was one. */
  remove(name: string): boolean {
    if (!existsSync(this.#fileOf(name))) return false;
    rmSync(this.#fileOf(name));
    this.#write(this.stampFile, randomUUID());
    return true;
  }

  list(): { name: string; updated: string }[] {
    const files = existsSync(this.#folder) ? readdirSync(this.#folder).filter((file) => file.endsWith('.sealed')) : [];
    return files.sort().map((file) => ({
      name: Buffer.from(file.split('.')[0] ?? '', 'hex').toString(),
      updated: statSync(join(this.#folder, file)).mtime.toISOString(),
    }));
  }

  /** As they are stored, for copying. */
  sealed(): SealedSecret[] {
    return this.list().map(({ name, updated }) => ({
      name,
      sealed: readFileSync(this.#fileOf(name), 'utf8'),
      updated_at: Date.parse(updated),
    }));
  }

  restore({ name, sealed, updated_at }: SealedSecret): void {
    if (sealed === '') return void this.remove(name);
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    this.#write(this.#fileOf(name), sealed, new Date(updated_at));
    this.#write(this.stampFile, randomUUID());
  }

  #sealer(): Sealer {
    const { key, lasting } = loadMasterKey(this.stateFolder, this.env);
    if (!lasting) throw new Error(`The master key in ${this.stateFolder} cannot be read or saved.`);
    return new Sealer(key, 'secret');
  }

  /** In hex, because a file system may ignore case. */
  #fileOf(name: string): string {
    return join(this.#folder, `${Buffer.from(name).toString('hex')}.sealed`);
  }

  #write(file: string, text: string, at = new Date()): void {
    const draft = join(this.#folder, `.${randomUUID()}`);
    writeFileSync(draft, text, { mode: 0o600, flush: true });
    utimesSync(draft, at, at);
    renameOverSync(draft, file);
  }
}
