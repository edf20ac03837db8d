import { createRequire } from 'node:module';
import Database from 'better-sqlite3';
import { messageOf } from '../text/message-of.js';

/** What better-sqlite3 and `node:sqlite` have in common. */
export interface SqliteHandle {
  prepare(sql: string): SqliteStatement;
  close(): unknown;
}

export interface SqliteStatement {
  all(...parameters: unknown[]): unknown[];
  run(...parameters: unknown[]): { changes: number | bigint };
}

interface BuiltIn {
  DatabaseSync: new (file: string, options: { readOnly: boolean }) => SqliteHandle;
}

export const ADDON = 'better-sqlite3/build/Release/better_sqlite3.node';
let addon: object | undefined;

/**
 * The library's JavaScript is in our bundle, which saves a twentieth of a start, so package.json names its exact
 * version. The addon is an instance of our own, since a program that imports us may use the library too.
 */
function loadAddon(): object {
  if (addon) return addon;
  const module = { exports: {} };
  process.dlopen(module, createRequire(import.meta.url).resolve(ADDON));
  return (addon = module.exports);
}

/** Opens with no wait on locks: a synchronous wait would stall every call, so the dialect retries instead. */
export function openSqlite(file: string, readOnly = false): SqliteHandle {
  try {
    // The library takes the addon itself too, though its types know only of a path.
    return new Database(file, { timeout: 0, readonly: readOnly, nativeBinding: loadAddon() as unknown as string });
  } catch (error) {
    if ((error as Error).name === 'SqliteError') throw error;
    // Hosts often run us under another Node than the one that the addon was built for.
    const builtIn = loadBuiltIn();
    if (builtIn) return new builtIn.DatabaseSync(file, { readOnly });
    throw new Error(`better-sqlite3 does not load${adviceOn(error)}`, { cause: error });
  }
}

function adviceOn(error: unknown): string {
  // The package is optional, and npm leaves it out without a word when it does not compile.
  // With install scripts turned off, the package is there and its addon is not.
  if ((error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND')
    return (
      `, because its addon is not installed, and Node ${process.version} has no SQLite of its own. ` +
      'Use Node 22.13 or later, or install Python, make and a C++ compiler and then install Trunkline again, ' +
      'with install scripts allowed'
    );
  return ` (${messageOf(error).split('\n')[0] ?? ''}); run "npm rebuild better-sqlite3" or use Node 22.13 or later`;
}

/** Node warns of this module as it loads it. The user did not choose it, and can do nothing about the warning. */
function loadBuiltIn(): BuiltIn | undefined {
  const emitWarning = process.emitWarning.bind(process) as (...details: unknown[]) => void;
  const original = Object.getOwnPropertyDescriptor(process, 'emitWarning') as PropertyDescriptor;
  process.emitWarning = (warning: string | Error, ...details: unknown[]) => {
    if (!/^SQLite is an experimental/.test(messageOf(warning))) emitWarning(warning, ...details);
  };
  try {
    return process.getBuiltinModule('node:sqlite') as BuiltIn | undefined;
  } finally {
    Object.defineProperty(process, 'emitWarning', original);
  }
}

export function isBusy(error: unknown): boolean {
  const { code, errcode } = error as { code?: string; errcode?: number };
  return code?.startsWith('SQLITE_BUSY') === true || (errcode !== undefined && (errcode & 0xff) === 5);
}
