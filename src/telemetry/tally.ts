import { BUILT_IN } from '../gateway/source.js';
import type { Tables } from '../store/tables.js';

/** Upper bounds, in seconds. */
export const BOUNDS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120];
const BOUNDS_US = BOUNDS.map((seconds) => seconds * 1e6);
/** Servers choose their tools' names, so past this many the rest share one label. */
const MOST_TOOLS = 1000;
const MOST_SERVERS = 1000;

export class Durations {
  /** One for each bound, and one for the rest. */
  readonly counts = Array.from({ length: BOUNDS.length + 1 }, () => 0);
  seconds = 0;

  add(microseconds: number): void {
    let index = 0;
    while (microseconds > (BOUNDS_US[index] ?? Infinity)) index++;
    this.counts[index] = (this.counts[index] ?? 0) + 1;
    this.seconds += microseconds / 1e6;
  }
}

type Outcomes = Record<string, number>;

/** This process's counts since it started. It is on the path of every call, so it holds plain numbers and loads no library. */
export class Tally {
  readonly servers = new Map<string, { durations: Durations; tools: Map<string, Outcomes> }>();
  readonly backends = new Map<
    string,
    { durations: Durations; outcomes: Outcomes; input: number; output: number; dollars: number }
  >();
  /** By tier and layer, with a space between. */
  readonly decisions = new Map<string, number>();
  #tools = 0;

  addCall({ server, method, tool, outcome, latency_us }: Tables['calls']): void {
    if (server === BUILT_IN || method !== 'tools/call' || outcome === 'asked') return;
    let own = this.servers.get(server);
    if (!own) {
      const label = this.servers.size < MOST_SERVERS ? server : '(other)';
      this.servers.set(
        label,
        (own = this.servers.get(label) ?? { durations: new Durations(), tools: new Map<string, Outcomes>() }),
      );
    }
    own.durations.add(latency_us);
    let outcomes = own.tools.get(tool);
    if (!outcomes) {
      const label = this.#tools++ < MOST_TOOLS ? tool : '(other)';
      own.tools.set(label, (outcomes = own.tools.get(label) ?? {}));
    }
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  }

  addModelCall({ backend, outcome, latency_us, input_tokens, output_tokens, cost_usd }: Tables['model_calls']): void {
    const own = this.backends.get(backend) ?? {
      durations: new Durations(),
      outcomes: {},
      input: 0,
      output: 0,
      dollars: 0,
    };
    this.backends.set(backend, own);
    own.durations.add(latency_us);
    own.outcomes[outcome] = (own.outcomes[outcome] ?? 0) + 1;
    own.input += input_tokens;
    own.output += output_tokens;
    own.dollars += cost_usd ?? 0;
  }

  addDecision({ tier, layer }: Tables['model_requests']): void {
    this.decisions.set(`${tier} ${layer}`, (this.decisions.get(`${tier} ${layer}`) ?? 0) + 1);
  }
}
