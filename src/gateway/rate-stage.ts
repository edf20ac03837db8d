import type { Settings } from '../config/settings-schema.js';
import type { Demand, Over } from '../lifetime/rate-limiter.js';
import { ASKING_METHODS } from '../protocol/revisions.js';
import { ErrorCode, RpcError } from '../protocol/rpc-error.js';
import type { Bus } from '../store/bus/bus.js';
import type { RoutedCall, Stage } from './call.js';
import type { Directory } from './directory.js';
import { denyMatcher } from './tool-spellings.js';

type Rates = Settings['rateLimits'];
type Rule = (call: RoutedCall) => (Demand & { limit: string })[];

/** For each call that a rate allows. */
const RETRIES = 4;

/** Holds calls to the rates of their caller, server and tool. */
export function rateStage(settings: () => Rates, limiter: Pick<Bus, 'take'>, directory: Directory): Stage {
  let current: { rates: Rates; rules: Rule[] } | undefined;
  return (call, next) => {
    const rates = settings();
    if (current?.rates !== rates) current = { rates, rules: rulesOf(rates, directory) };
    if (current.rules.length === 0 || !ASKING_METHODS.has(call.method)) return next(call);
    const demands = current.rules.flatMap((rule) => rule(call));
    // A retry that brings a server's state back was counted in its first round. But a state can be replayed, so retries have an allowance of their own.
    const isRetry = call.resume?.state !== undefined;
    const over = limiter.take(
      isRetry ? demands.map((each) => ({ ...each, key: `retry ${each.key}`, amount: 1 / RETRIES })) : demands,
    );
    const proceed = (found: Over<Demand & { limit: string }> | undefined) =>
      found ? Promise.reject(refusalOf(found)) : next(call);
    return over instanceof Promise ? over.then(proceed) : proceed(over);
  };
}

function refusalOf({ demand, wait }: Over<Demand & { limit: string }>): RpcError {
  const retryAfter = Math.ceil(wait / 1000);
  const limit = `rateLimits.${demand.limit}`;
  return new RpcError(
    ErrorCode.rateLimited,
    `Over ${demand.perMinute} calls a minute (${limit}). Try again in ${retryAfter} s.`,
    { limit, retryAfter },
  );
}

function rulesOf({ callers, servers, tools }: Rates, directory: Directory): Rule[] {
  const demand = (limit: string, name: string, perMinute: number | undefined) =>
    perMinute && name ? [{ limit, key: `${limit} ${name}`, perMinute, amount: 1 }] : [];
  const byName = (limit: string, rates: Record<string, number>, nameOf: (call: RoutedCall) => string): Rule[] =>
    Object.keys(rates).length === 0
      ? []
      : [(call) => demand(limit, nameOf(call), rates[Object.hasOwn(rates, nameOf(call)) ? nameOf(call) : '*'])];
  const globs = Object.entries(tools).map(([glob, perMinute]) => ({ matches: denyMatcher([glob]), perMinute }));
  const byTool: Rule = ({ source, name }) => {
    const spellings = { written: [name], listed: directory.listedAs(source, name) };
    return demand('tools', name, globs.find(({ matches }) => matches(spellings))?.perMinute);
  };
  return [
    // The outer call of ours stands for nothing, and each call that it makes counts.
    ...byName('callers', callers, ({ context, source, name }) =>
      context.caller.attachedGateway || source.traitsOf?.(name)?.isProxy ? '' : context.caller.id,
    ),
    ...byName('servers', servers, ({ source }) => source.name),
    ...(globs.length > 0 ? [byTool] : []),
  ];
}
