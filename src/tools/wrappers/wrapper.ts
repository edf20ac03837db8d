import type { WrapperConfig } from '../../config/routing-schema.js';
import { toolError } from '../../gateway/built-in-source.js';
import type { CallContext, RoutedCall } from '../../gateway/call.js';
import type { Gateway } from '../../gateway/gateway.js';
import { argumentFault, isError, textOf } from '../../gateway/tool-facts.js';
import type { Target } from '../../gateway/tool-reference.js';
import { refusalOf } from '../../protocol/capabilities.js';
import { RawObject } from '../../protocol/raw-object.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { schemaChecker } from '../../protocol/schema/schema-checker.js';
import { messageOf } from '../../text/message-of.js';
import { unlessSlow } from '../../text/unless-slow.js';
import { propertiesOf } from './wrapper-listing.js';

/** Says why the run with this id does not meet the requirement, or nothing if it does. */
export type Gate = (
  requires: NonNullable<WrapperConfig['requires']>,
  id: string,
  input: RawObject,
) => Promise<string | undefined>;

/** The wrapper's own "no". No other target is tried after it. */
class Refusal extends Error {}

const LONGEST_VALUE = 2000;
const LONGEST_QUESTION = 20_000;

/** One wrapper's rules, applied to a call: its arguments, then the checklist, then the user's word, then the targets. */
export class Wrapper {
  readonly #check: ReturnType<typeof schemaChecker> | undefined;

  constructor(
    readonly name: string,
    readonly config: WrapperConfig,
    private readonly gateway: Gateway,
    private readonly gate: Gate,
  ) {
    this.#check = config.schema && schemaChecker(callersPart(config.schema, config));
  }

  async call(call: RoutedCall): Promise<RawObject> {
    try {
      return await this.#call(call);
    } catch (error) {
      if (error instanceof Refusal) return toolError(error.message);
      throw error;
    }
  }

  async #call({ params, context }: RoutedCall): Promise<RawObject> {
    const { requires, confirm } = this.config;
    const given = params.object('arguments') ?? RawObject.EMPTY;
    const input = this.#complete(requires ? given.with({ checklist: undefined }) : given);
    const chain = this.#chainFor(input);
    const passGate = async () => {
      const id = given.string('checklist');
      const fault =
        requires &&
        (id === undefined
          ? `Give "checklist", the id of a run of "${requires.checklist}".`
          : await this.gate(requires, id, input));
      if (fault) throw new Refusal(`${this.name} was not called. ${fault}`);
    };

    let confirmed = !confirm;
    const failures: (RawObject | RpcError)[] = [];
    for (const reference of chain) {
      const outcome = await (async () => {
        await passGate();
        const target = await this.gateway.inner.configured(reference, context);
        const own = this.#fit(input, target);
        const fault = argumentFault(target.item, own);
        if (fault) return toolError(this.#invalid(this.#withoutFixed(fault)));
        if (!confirmed) await this.#confirm(input, context);
        confirmed = true;
        // A server's start and a person's answer take time, in which an item may have been unchecked.
        await passGate();
        return this.gateway.inner.call(target, own, context, params.object('_meta'));
      })().catch((error: unknown) => {
        if (error instanceof RpcError) return error;
        throw error;
      });
      if (outcome instanceof RawObject && !isError(outcome)) return outcome;
      failures.push(outcome);
    }

    const [first, ...others] = failures;
    if (first instanceof RawObject && others.length === 0) return first;
    if (first instanceof RpcError && others.length === 0) throw first;
    const reasons = failures.map(
      (failure, index) =>
        `- ${String(chain[index])}: ${failure instanceof RpcError ? failure.message : textOf(failure)}`,
    );
    return toolError([`Each tool behind ${this.name} failed.`, ...reasons].join('\n'));
  }

  /** The caller's arguments, with the defaults, checked, and with the fixed ones. */
  #complete(given: RawObject): RawObject {
    const { fixed, defaults, schema, route, requires } = this.config;
    const ruled = [
      ...Object.keys({ ...fixed, ...defaults, ...propertiesOf(schema) }),
      ...(route ? [route.by] : []),
      ...(requires?.same ?? []),
    ];
    const plain = (key: string) => key.toLowerCase().toUpperCase();
    for (const key of given.keys()) {
      // Even to its own value, or a caller could test guesses at a secret.
      if (Object.hasOwn(fixed, key))
        throw new Refusal(`${this.name} does not let "${key}" be set. Call again without it.`);
      // Go's JSON decoder ignores case, so another spelling would get round the rule.
      const alike = ruled.includes(key) ? undefined : ruled.find((other) => plain(other) === plain(key));
      if (alike !== undefined) throw new Refusal(`"${key}" could be mistaken for "${alike}".`);
    }
    const unset = Object.entries(defaults).filter(([key]) => !given.has(key));
    const free = given.with(Object.fromEntries(unset));
    const check = this.#check;
    const value = check && free.toJSON();
    const fault = check && unlessSlow(() => check(value), 'as they take too long to check.');
    if (fault) throw new Refusal(this.#invalid(fault));
    return free.with(fixed);
  }

  #chainFor(input: RawObject): string[] {
    const { route, tool = [] } = this.config;
    if (!route) return tool;
    const value = input.string(route.by) ?? input.raw(route.by);
    const chain = (value !== undefined && Object.hasOwn(route.cases, value) ? route.cases[value] : undefined) ?? tool;
    if (chain.length > 0) return chain;
    throw new Refusal(`"${route.by}" must be one of: ${Object.keys(route.cases).join(', ')}.`);
  }

  /** The argument that chose the route goes on only to a tool that has it. */
  #fit(input: RawObject, { item }: Target): RawObject {
    const by = this.config.route?.by;
    return by === undefined || Object.hasOwn(propertiesOf(RawObject.parse(item.rest).get('inputSchema')), by)
      ? input
      : input.with({ [by]: undefined });
  }

  async #confirm(input: RawObject, { ask, capabilities, cancellation }: CallContext): Promise<void> {
    const { confirm, fixed } = this.config;
    // A fixed argument may be a secret.
    const shown = input.with(Object.fromEntries(Object.keys(fixed).map((key) => [key, undefined])));
    const message = `${typeof confirm === 'string' ? confirm : `Call ${this.name}?`}${shown.size === 0 ? '' : `\n\n${this.#brief(shown)}`}`;
    const params = RawObject.from({ message, requestedSchema: { type: 'object', properties: {} } });
    const method = 'elicitation/create';
    if (refusalOf(capabilities, method, params))
      throw new Refusal(
        `${this.name} was not called. It needs the user to confirm, and this client cannot ask: it has no elicitation.`,
      );
    const answer = await ask({ method, params, cancellation }).catch((error: unknown) => {
      if (cancellation.reason) throw cancellation.reason;
      throw new Refusal(`${this.name} was not called. The user could not be asked: ${messageOf(error)}`);
    });
    if (answer.string('action') !== 'accept')
      throw new Refusal(`${this.name} was not called. The user did not confirm it.`);
  }

  /** Each argument is cut by itself, so that a long one cannot push another out of the user's sight. */
  #brief(input: RawObject): string {
    const members = input.keys().map((key) => {
      const text = JSON.stringify(input.get(key));
      // Parsing rounds a large integer, and the user is to see what the tool gets.
      const value = /^[-\d]/.test(input.raw(key) ?? '') ? String(input.raw(key)) : text;
      const more = value.length - LONGEST_VALUE;
      return `${JSON.stringify(key)}:${more > 0 ? `${value.slice(0, LONGEST_VALUE)}... and ${more} more characters` : value}`;
    });
    const brief = `{${members.join(',')}}`;
    if (brief.length > LONGEST_QUESTION)
      throw new Refusal(`${this.name} was not called. It has too many arguments to show to the user.`);
    return brief;
  }

  /** A validator's message may quote the value. */
  #withoutFixed(fault: string): string {
    const step = /^at #\/(.*?)(?:\/|: )/s.exec(fault)?.[1]?.replaceAll('~1', '/').replaceAll('~0', '~');
    return step !== undefined && Object.hasOwn(this.config.fixed, step)
      ? `as its fixed "${step}" does not fit the tool. Only the gateway's owner can mend that.`
      : fault;
  }

  #invalid(fault: string): string {
    const listed = this.gateway.directory.tools.entries.find(
      ({ source, original }) => source.role === 'wrappers' && original === this.name,
    );
    return `Invalid arguments for ${this.name}, ${fault}${listed ? `\nIts inputSchema: ${String(RawObject.parse(listed.item.rest).raw('inputSchema'))}` : ''}`;
  }
}

/** The schema as the list shows it: a fixed argument is not the caller's to give, and the route's is. */
function callersPart(schema: Record<string, unknown>, { fixed, route }: WrapperConfig): Record<string, unknown> {
  const { required, additionalProperties } = schema;
  return {
    ...schema,
    ...(Array.isArray(required) && { required: required.filter((key) => !Object.hasOwn(fixed, String(key))) }),
    ...(route && additionalProperties === false && { properties: { [route.by]: {}, ...propertiesOf(schema) } }),
  };
}
