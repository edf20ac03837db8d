import type { ServerConfig } from '../config/read-server.js';
import type { Limits, Settings } from '../config/settings-schema.js';
import type { Client, Sampler } from '../gateway/call.js';
import type { CallerWork } from '../gateway/caller-work.js';
import type { Broadcast } from '../gateway/source.js';
import { Listeners } from '../lifetime/listeners.js';
import type { Logger } from '../log/logger.js';
import type { Redactor } from '../log/redactor.js';
import { declares, type Capabilities } from '../protocol/capabilities.js';
import type { Era } from '../protocol/revisions.js';
import type { Sealer } from '../store/sealer.js';
import type { ServerLogStore } from '../store/server-log-store.js';
import { PinScreen } from './catalog/pin-screen.js';
import type { Spell } from './catalog/tool-filter.js';
import type { ToolPins } from './catalog/tool-pins.js';
import { Askers } from './connection/askers.js';
import { QuestionPolicy } from './connection/question-policy.js';
import type { RootsDelay } from './connection/roots-wait.js';
import { fingerprintsOf } from './fingerprints.js';
import type { Tenancy } from './pools.js';
import type { ServerFacts } from './server-facts.js';
import { ServerLog } from './server-log.js';
import { ServerMemory } from './server-memory.js';
import type { SignIns } from './sign-in/sign-ins.js';
import type { StateName } from './supervision/supervisor.js';
import { attach } from './transport/attach-transport.js';
import type { Transport } from './transport/channel.js';
import { transportFor, type TransportParts } from './transport/transport-for.js';

/** The stdio client that started us. */
export interface Owner {
  /** Settles once it can be asked things outside a call. */
  askable: () => Promise<Client | undefined>;
  /** Settles with its first request. */
  capabilities: () => Promise<Capabilities>;
  /** Of its first request. */
  era: () => Promise<Era>;
  /** What it calls itself in its first request. */
  name: () => Promise<string | undefined>;
}

/** What all of a gateway's servers share. */
export interface SharedParts {
  limits: Limits;
  log: Logger;
  redactor: Redactor;
  facts: ServerFacts;
  pins: ToolPins;
  pinMode: () => Settings['pins'];
  /** Keyed, because a launch holds secrets and its fingerprint is stored. */
  fingerprints: Sealer;
  serverLogs: ServerLogStore;
  sampler: Sampler;
  work: CallerWork;
  spell: Spell;
  owner: Owner | undefined;
  /** The address of a gateway to attach to, if one is listening there. */
  attachAddress: (() => string | undefined) | undefined;
  transport: TransportParts;
  signIns: SignIns;
}

/** What one server's source and all of its replicas share. The replicas report through its events. */
export class ServerContext {
  readonly onState = new Listeners<StateName>();
  /** A new process is being asked for its catalog. `reading` never rejects. */
  readonly onReading = new Listeners<{ reading: Promise<void>; tenancy: Tenancy }>();
  readonly onBroadcast = new Listeners<Broadcast>();
  /** Fires when the server turns out to depend on its client's roots. */
  readonly onUsesRoots = new Listeners();
  /** With `isFirst`, the open connections were made without a token. */
  readonly onSignIn = new Listeners<{ isFirst: boolean }>();
  readonly limits: Limits;
  readonly askers: Askers;
  /** Another gateway of ours runs the server, and this one has attached to it. */
  isAttached = false;

  readonly #signIn: ReturnType<SignIns['forServer']>;

  private constructor(
    public config: ServerConfig,
    readonly shared: SharedParts,
    readonly redactor: Redactor,
    readonly log: ServerLog,
    readonly questions: QuestionPolicy,
    /** Stands for the way that the server is launched. */
    readonly fingerprint: string,
    readonly memory: ServerMemory,
    readonly pins: PinScreen,
  ) {
    this.limits = shared.limits;
    this.askers = new Askers(memory.recall('askers') ?? [], (known) => memory.remember('askers', known));
    this.#signIn = shared.signIns.forServer(config.name, config.launch, {
      onSignIn: () => this.onSignIn.emit({ isFirst: false }),
      onFirstToken: () => this.onSignIn.emit({ isFirst: true }),
    });
  }

  static async load(config: ServerConfig, shared: SharedParts): Promise<ServerContext> {
    const { name: server, application } = config;
    const redactor = application ? shared.redactor.with(application.secrets) : shared.redactor;
    const logger = shared.log.child({ server }, redactor);
    const log = new ServerLog(logger, redactor, (line) => shared.serverLogs.add(server, 'output', line));
    const questions = new QuestionPolicy(config, shared.sampler);
    const { fingerprint, inAnyFolder } = fingerprintsOf(config, questions.declared, shared.fingerprints);
    const memory = await ServerMemory.load(shared.facts, { server, fingerprint, inAnyFolder }, logger);
    const pins = await PinScreen.load(server, shared.pins, shared.pinMode, logger);
    return new ServerContext(config, shared, redactor, log, questions, fingerprint, memory, pins);
  }

  readonly rootsDelay: RootsDelay = {
    recall: () => {
      const delay = this.memory.recall('rootsDelay');
      // An earlier release kept only that it asks.
      return delay === undefined && this.memory.recall('usesRoots') ? 0 : delay;
    },
    remember: (delay) => this.memory.remember('rootsDelay', delay),
  };

  async openTransport(signal: AbortSignal): Promise<Transport> {
    const { serverLogs, transport, owner } = this.shared;
    const attached = await this.#attach(signal);
    this.isAttached = attached !== undefined;
    if (attached) return attached;
    // The gateway that runs an attached server writes its history, so a start is noted once it is known to be ours.
    serverLogs.add(this.config.name, 'state', 'starting');
    const hasLegacyClients = async () => (await owner?.era()) !== 'modern';
    return { ...(await transportFor(this.config.launch, transport, this.log, this.#signIn)), hasLegacyClients };
  }

  noteState(state: StateName, cause: string | undefined): void {
    this.onState.emit(state);
    const detail = cause && this.redactor.redact(cause);
    const event = detail ? `${state}: it ${detail}` : state;
    this.log.logger[levelOf(state, detail)](event);
    if (state !== 'starting' && !this.isAttached) this.shared.serverLogs.add(this.config.name, 'state', event);
  }

  async close(): Promise<void> {
    this.pins.close();
    await Promise.all([this.memory.saved(), this.pins.saving, this.#signIn?.close()]);
  }

  async #attach(signal: AbortSignal): Promise<Transport | undefined> {
    const { attachAddress, owner, limits } = this.shared;
    const { name: server, isolation } = this.config;
    const address = isolation === 'shared' ? attachAddress?.() : undefined;
    if (address === undefined) return undefined;
    const hasRoots = async () => declares((await owner?.capabilities()) ?? {}, 'roots');
    return attach({ address, server, fingerprint: this.fingerprint, hasRoots }, limits, this.log, signal);
  }
}

function levelOf(state: StateName, detail: string | undefined): 'debug' | 'info' | 'warn' {
  if (state === 'starting' || (state === 'stopped' && !detail)) return 'debug';
  return state === 'ready' || state === 'idle' ? 'info' : 'warn';
}
