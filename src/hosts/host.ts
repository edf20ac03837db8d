// A host is data. Everything else in this folder reads these types, and knows no host by name.

export type Entry = Record<string, unknown>;

/** A program that starts MCP servers. */
export interface KnownHost {
  name: string;
  title: string;
  /** Its user-wide file, or the one that the user named in its place. */
  file: string;
  /** Set if `file` is not the user-wide one, and is then that one. */
  userFile?: string;
  /** What is there once it has been run; of several, any. Default: the folder of `file`. */
  marker?: string | string[];
  /** An older file that the host stops reading once `file` exists. */
  supersedes?: string;
  /** How the paths of its files end, wherever they are. */
  fileNames?: string[];

  /** Where it keeps its servers. */
  key: string;
  /** Whether that is a list of entries that have a `name`, and not a map. */
  isList?: boolean;
  /** What it wants at the top of a file. */
  fileKeys?: Entry;
  /** What it wants in an entry beside the command. */
  entryKeys?: Entry;
  /** Its keys for a process. With no `args`, the arguments follow the command in one list. */
  processKeys?: { command: string; args?: string; env: string; name?: string };
  /** How it writes a reference to a variable: `${NAME}`, that or `$NAME`, `{env:NAME}`, or `${{ secrets.NAME }}`. */
  references: 'none' | 'braces' | 'shell' | 'opencode' | 'continue';

  /** Whether it starts a server in the project that it works on. */
  startsInProject?: boolean;
  /** Whether a server gets its whole environment. */
  passesEnvironment?: boolean;
  /** How an entry asks for a variable that the host would hold back: in a list of names, or by a reference in `env`. */
  asksForVariables?: { list: string } | { reference: string };
  /** Keys of an entry that limit a time, each with its default. */
  timeLimits?: Record<string, number>;
  /** Lists in `file` that name all the servers that may start. Trunkline is added to them. */
  allowLists?: string[][];

  /** Every file that may name a server or a tool. */
  ruleSources?: Source<RulePath>[];
  /** The files that say which projects it has been used in. */
  projectSources?: Source<ValuePath>[];
  /** The settings by which it sends a provider's usual key to an address of the user's choice. */
  keyAddresses?: Source<ValuePath> & { provider: 'anthropic' | 'openai' };
  /** What it keeps where we cannot read it, such as "the tools that you blocked". */
  hiddenRules?: string;

  mostTools?: number;
  /** For a tool's name, when its server is named `trunkline`. */
  longestName?: number;
  longestInstructions?: number;
  /** Whether it loads no server from a file with a byte-order mark. */
  refusesMark?: boolean;
}

/** Some files, and the places to read in each. */
export interface Source<Path extends ValuePath> {
  /** A relative one is looked for in each project. */
  folders: string[];
  /** Globs. */
  files: string[];
  /** For an SQLite file: it gives the columns `key` and `value`. */
  query?: string;
  paths: Path[];
}

export interface ValuePath {
  /** Keys with dots between them, or in a list. `*` is every member or item, and `**` any depth. */
  at: string | string[];
  /** Whether it is the last key that counts, and not its value. */
  keys?: boolean;
  /** `holder` is the map in which the value stands. */
  when?: (value: unknown, holder: Entry) => boolean;
}

export interface RulePath extends ValuePath {
  /**
   * - `server`: a server's name.
   * - `tool`: names of tools, or globs for them.
   * - `matcher`: a regular expression for the names of tools.
   * - `text`: code or data of no known form, which may mention a server.
   * - `command`: a command line. It is read as `text`, and so are the scripts that it names.
   * - `address`: a server's URL, with wildcards, or its whole command line.
   * - `any`: it concerns every server, whatever it says.
   * - `file`: a further file, or a folder of them, to be read by `paths`.
   */
  form: 'server' | 'tool' | 'matcher' | 'text' | 'command' | 'address' | 'any' | 'file';
  paths?: RulePath[];
  /** What the host puts before a tool's own name, such as `mcp__{server}__`. */
  prefix?: string;
  /** The host's own tools, where their names could be taken for a server's. */
  builtIn?: RegExp;
  /** Default: `restricts`. */
  effect?: RuleEffect;
}

/**
 * - `allows`: it lets a tool run unasked.
 * - `restricts`: it denies, asks or watches, or may.
 * - `disables`: the host never starts the server.
 * - `admits`: the host starts only the servers that such rules name.
 * - `binds`: it would not hold for another command, even under the server's own name.
 * - `locks`: the host would not start Trunkline, or Trunkline would be a way round the rule.
 */
export type RuleEffect = 'allows' | 'restricts' | 'disables' | 'admits' | 'binds' | 'locks';
