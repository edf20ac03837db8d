import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { renameOverSync } from '../config/rename-over.js';
import type { Listing, RegistryEntry } from './registry-entry.js';

export interface CachedListing extends Omit<Listing, 'error'> {
  /** When it was fetched. */
  at: number;
  /** It is good only for when its source cannot be read. */
  isStale: boolean;
}

/** The format of a file. Gateways of other releases read it too, so its keys must not be renamed. */
interface StoredListing extends Omit<CachedListing, 'at' | 'entries'> {
  offers: RegistryEntry[];
}

/** What sources gave, one file for each key. */
export class ListingCache {
  constructor(private readonly folder: string) {}

  read(key: string): CachedListing | undefined {
    const file = this.#fileOf(key);
    try {
      const kept = JSON.parse(readFileSync(file, 'utf8')) as StoredListing | RegistryEntry[];
      const at = statSync(file).mtimeMs;
      // Earlier releases kept a bare list, and read some entries wrongly.
      if (Array.isArray(kept)) return { entries: kept, at, isStale: true };
      const { offers, ...rest } = kept;
      return Array.isArray(offers) ? { ...rest, entries: offers, at } : undefined;
    } catch {
      return undefined;
    }
  }

  /** Oldest first. */
  readAll(prefix: string): CachedListing[] {
    const files = statSync(this.folder, { throwIfNoEntry: false }) ? readdirSync(this.folder) : [];
    return files
      .filter((file) => file.startsWith(prefix) && file.endsWith('.json'))
      .flatMap((file) => this.read(file.slice(0, -'.json'.length)) ?? [])
      .sort((a, b) => a.at - b.at);
  }

  write(key: string, { entries, ...rest }: Omit<CachedListing, 'at'>): void {
    const listing: StoredListing = { ...rest, offers: entries };
    const file = this.#fileOf(key);
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    writeFileSync(`${file}.${process.pid}`, JSON.stringify(listing), { mode: 0o600 });
    renameOverSync(`${file}.${process.pid}`, file);
  }

  #fileOf(key: string): string {
    return join(this.folder, `${key}.json`);
  }
}
